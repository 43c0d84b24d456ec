package config

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"bridged/internal/base/problem"
)

// IsPattern reports whether a port's name may match several interfaces.
func IsPattern(name string) bool { return strings.ContainsAny(name, wildcards) }

const wildcards = `*?[\`

// literalStart is how every name starts that a pattern matches.
func literalStart(pattern string) string {
	if end := strings.IndexAny(pattern, wildcards); end >= 0 {
		return pattern[:end]
	}
	return pattern
}

// Match reports whether an interface name fits a name or a shell pattern.
// Brackets may also list numbers of several digits, as in eth[10-12].
func Match(pattern, name string) bool {
	if !IsPattern(pattern) {
		return pattern == name
	}
	before, numbers, after := cutNumbers(pattern)
	if numbers == nil {
		return matchShell(pattern, name)
	}
	for start := range len(name) {
		if !matchShell(before, name[:start]) {
			continue
		}
		for end := start + 1; end <= len(name); end++ {
			if numbers.contains(name[start:end]) && Match(after, name[end:]) {
				return true
			}
		}
	}
	return false
}

// negation turns the shell's [!x] into what package path takes, and leaves an escaped bracket alone.
var negation = strings.NewReplacer(`\\`, `\\`, `\[`, `\[`, "[!", "[^")

func matchShell(pattern, name string) bool {
	if strings.Contains(pattern, "[!") {
		pattern = negation.Replace(pattern)
	}
	matched, _ := path.Match(pattern, name) // patterns are checked when they are read
	return matched
}

// numberRange holds numbers that are written with at least width digits.
type numberRange struct{ first, last, width int }

type numberList []numberRange

func (list numberList) contains(text string) bool {
	number, err := strconv.Atoi(text)
	if err != nil {
		return false
	}
	for _, r := range list {
		if number >= r.first && number <= r.last && fmt.Sprintf("%0*d", r.width, number) == text {
			return true
		}
	}
	return false
}

// bracketedNumbers also matches escapes, so that an escaped bracket starts nothing.
var bracketedNumbers = regexp.MustCompile(`\\.|\[[0-9,-]{3,}\]`)

// cutNumbers splits a pattern at its first list of numbers, if it has one.
func cutNumbers(pattern string) (before string, numbers numberList, after string) {
	if !strings.Contains(pattern, "[") {
		return pattern, nil, ""
	}
	for _, at := range bracketedNumbers.FindAllStringIndex(pattern, -1) {
		numbers = parseNumbers(pattern[at[0]+1 : at[1]-1])
		if numbers != nil {
			return pattern[:at[0]], numbers, pattern[at[1]:]
		}
	}
	return pattern, nil, ""
}

// parseNumbers returns nil for what only makes sense as single characters, such as 123 or 13-5.
func parseNumbers(text string) (list numberList) {
	if !strings.ContainsAny(text, ",-") {
		return nil
	}
	for item := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.Atoi(from)
		last, lastErr := strconv.Atoi(to)
		if firstErr != nil || lastErr != nil || first > last || len(from) > len(to) {
			return nil
		}
		list = append(list, numberRange{first: first, last: last, width: len(from)})
	}
	return list
}

// longRange finds brackets with a range such as 10-12, which nobody means as single characters.
var longRange = regexp.MustCompile(`\[([!^]?(?:\d*(?:-\d+)?,)*\d\d+-\d\d+(?:,\d*(?:-\d+)?)*)\]`)

func hasBadNumbers(pattern string) bool {
	return slices.ContainsFunc(longRange.FindAllStringSubmatch(pattern, -1), func(found []string) bool { return parseNumbers(found[1]) == nil })
}

// maxInterfaceName is the kernel's IFNAMSIZ less its terminator.
const maxInterfaceName = 15

var (
	bracketed = regexp.MustCompile(`\\.|\[[^\]]*\]`)
	listMark  = regexp.MustCompile(`[,;|]|\{.*\}|\d\.\.\d`)
)

// IsList reports whether a name looks like several, as eth1,eth2 and eth{1..4} do. Linux allows such names, so it stands for one.
func IsList(name string) bool { return listMark.MatchString(bracketed.ReplaceAllString(name, "")) }

const (
	maxAltName = 127
	// maxPattern bounds the time that a match takes.
	maxPattern = 4096
)

// CheckPattern says why a text can name no interface.
func CheckPattern(pattern string) error {
	if len(pattern) > maxPattern {
		return problem.Errorf("a name or pattern of %d bytes is too long", len(pattern)).Cure("use at most %d", maxPattern)
	}
	_, err := path.Match(pattern, "")
	switch {
	case err != nil:
		return problem.Errorf("%q is not a valid pattern", pattern).Cure("close its brackets")
	case hasBadNumbers(pattern):
		return problem.Errorf("%q has a list of numbers that cannot be read", pattern).Cure("give those that are meant, the lower first, as in eth[1,10-12]")
	case pattern == "" || strings.ContainsFunc(pattern, func(c rune) bool { return c == '/' || c == ' ' || !unicode.IsPrint(c) }):
		return problem.Errorf("%q cannot name an interface", pattern).Cure("give one name or pattern, without spaces")
	case !IsPattern(pattern) && len(pattern) > maxInterfaceName && IsList(pattern):
		return problem.Errorf("%q is taken as one name, not as a list", pattern).Cure("give each name by itself, or a pattern such as eth[1-4]")
	case !IsPattern(pattern) && len(pattern) > maxAltName:
		return problem.Errorf("%q cannot name an interface", pattern).Cure("names have at most %d characters, and altnames %d", maxInterfaceName, maxAltName)
	default:
		return nil
	}
}
