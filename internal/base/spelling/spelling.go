// Package spelling finds what was meant by a mistyped word.
package spelling

import (
	"cmp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the candidate that is spelled most like word. There must be one.
func Nearest(word string, candidates []string) string {
	return slices.MinFunc(candidates, func(a, b string) int {
		return cmp.Or(cmp.Compare(Distance(word, a), Distance(word, b)), cmp.Compare(a, b))
	})
}

// maxCompared is how much of a word counts. The time grows with the square of it.
const maxCompared = 100

// Distance counts the slips between two words, whatever their case.
func Distance(a, b string) int { return levenshtein.ComputeDistance(compared(a), compared(b)) }

func compared(word string) string { return strings.ToLower(word[:min(len(word), maxCompared)]) }

// Slip returns the candidate that word is a slip of the fingers for, if one is that close and no other as close.
func Slip(word string, candidates []string) (meant string, isSlip bool) {
	near := slices.DeleteFunc(slices.Clone(candidates), func(candidate string) bool { return !isSlipFor(word, candidate) })
	if len(near) == 0 {
		return "", false
	}
	meant = Nearest(word, near)
	isAsClose := func(other string) bool { return other != meant && Distance(word, other) == Distance(word, meant) }
	return meant, !slices.ContainsFunc(near, isAsClose)
}

// isSlipFor is strict with short words and with the first letter, where a change mostly makes another word.
func isSlipFor(word, meant string) bool {
	word, meant = compared(word), compared(meant)
	if word == "" || meant == "" || word[0] != meant[0] {
		return false
	}
	allowed := min(len(meant)/4, 2)
	return Distance(word, meant) <= allowed || hasTwoSwapped(word, meant)
}

func hasTwoSwapped(word, meant string) bool {
	for i := 1; i < len(word); i++ {
		if word[:i-1]+word[i:i+1]+word[i-1:i]+word[i+1:] == meant {
			return true
		}
	}
	return false
}
