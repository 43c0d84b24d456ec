// Package hint says what somebody may have meant by an unknown key or table, or by a line that is not TOML.
package hint

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"bridged/internal/base/spelling"
	"bridged/internal/config/tomldoc"
)

// Schema has the tables that exist. The top level is under the empty name.
type Schema map[string]Table

// Table is what the hints know of one.
type Table struct {
	IsRepeated bool
	// Keys are sorted.
	Keys []string
	// Try says why one of the keys would refuse a value.
	Try func(key string, v tomldoc.Value) error
}

func (s Schema) heading(table string) string {
	if s[table].IsRepeated {
		return "[[" + table + "]]"
	}
	return "[" + table + "]"
}

// gist is a word without its case and punctuation, so that hello-time and HelloTime are one.
func gist(word string) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsLetter(c) || unicode.IsDigit(c) {
			return unicode.ToLower(c)
		}
		return -1
	}, word)
}

// gists lists a word's gist, and then what is left of it as each decoration comes off.
func gists(word string) []string {
	rest := gist(word)
	all := []string{rest}
	for _, prefix := range leadingDecorations {
		rest = strings.TrimPrefix(rest, prefix)
		all = append(all, rest)
	}
	for _, suffix := range trailingDecorations {
		all = append(all, strings.TrimSuffix(rest, suffix))
	}
	return slices.Compact(all)
}

// meaning is a phrase with the table that it belongs to.
type meaning struct {
	phrase
	table string
}

// vocabulary has all the words that can be explained, by their gists.
type vocabulary map[string]meaning

// learn leaves a word that is known already as it is.
func (v vocabulary) learn(table string, phrases ...phrase) {
	for _, p := range phrases {
		for word := range strings.FieldsSeq(p.words) {
			if _, isKnown := v[word]; !isKnown {
				v[word] = meaning{phrase: p, table: table}
			}
		}
	}
}

// vocabularyIn gives a word of several meanings that of the table itself, or else of the likeliest other.
func (s Schema) vocabularyIn(table string) vocabulary {
	v := vocabulary{}
	for _, other := range slices.Concat([]string{table, "", "port"}, slices.Sorted(maps.Keys(s))) {
		for _, key := range s[other].Keys {
			v.learn(other, phrase{words: gist(key), key: key})
		}
		v.learn(other, phrases[other]...)
	}
	return v
}

func (v vocabulary) exactly(word string) (meaning, bool) {
	for _, form := range gists(word) {
		if found, isKnown := v[form]; isKnown {
			return found, true
		}
	}
	return meaning{}, false
}

func (v vocabulary) roughly(word string) (meaning, bool) {
	if found, isKnown := v.exactly(word); isKnown {
		return found, true
	}
	var ours []string
	for form, found := range v {
		if form == gist(found.key) {
			ours = append(ours, form)
		}
	}
	meant, isSlip := spelling.Slip(gist(word), ours)
	if !isSlip {
		meant, isSlip = spelling.Slip(gist(word), slices.Collect(maps.Keys(v)))
	}
	return v[meant], isSlip
}

// hint speaks to somebody who writes in a table.
func (s Schema) hint(m meaning, table string) string {
	if m.key == "" {
		return m.advice
	}
	place := ""
	switch m.table {
	case table:
	case "":
		place = ", above the first table"
	default:
		place = " under " + s.heading(m.table)
	}
	return strings.TrimSpace(fmt.Sprintf("did you mean %q%s? %s", m.key, place, m.advice))
}

// SuggestKey lists the table's keys where it would have to guess.
func (s Schema) SuggestKey(table, key string) string {
	if found, isKnown := s.vocabularyIn(table).roughly(key); isKnown {
		return s.hint(found, table)
	}
	return "the keys here are " + strings.Join(s[table].Keys, ", ")
}

// SuggestPortKey says what a word in a port command may stand for. It is empty for a key of [[port]], and for a word that it cannot place.
func (s Schema) SuggestPortKey(word string) string {
	found, isKnown := s.vocabularyIn("port").roughly(word)
	switch {
	case !isKnown || slices.Contains(s["port"].Keys, word):
		return ""
	case found.key != "" && found.table != "port":
		return tomldoc.Qualified(found.table, found.key) + " is no key of a port, and is set in the settings file"
	default:
		return s.hint(found, "port")
	}
}

// SuggestTable lists the tables where it would have to guess.
func (s Schema) SuggestTable(name string) string {
	v := vocabulary{}
	var headings []string
	for _, table := range slices.Sorted(maps.Keys(s))[1:] { // the top level has no heading
		headings = append(headings, s.heading(table))
		v.learn("", phrase{words: table, advice: fmt.Sprintf("did you mean %q? Write %s", table, s.heading(table))})
	}
	v.learn("", tablePhrases...)
	outer, _, isNested := strings.Cut(name, ".")
	found, isKnown := v.roughly(outer)
	switch {
	case isNested && outer == "port":
		return "a port's keys are not nested, and " + OnePortEntry
	case isNested && s[outer].Keys != nil && !s[outer].IsRepeated:
		return "the keys of " + s.heading(outer) + " are not nested"
	case isKnown:
		return found.advice
	default:
		return "the tables are " + strings.Join(headings, ", ")
	}
}
