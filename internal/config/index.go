package config

import (
	"iter"
	"slices"
)

// ruleIndex finds the rules of a name among thousands.
type ruleIndex struct {
	// rules is the list that the positions are in.
	rules    []PortRule
	byName   map[string][]int
	patterns []int
}

// IndexRules speeds up the look-ups by name, until PortRules is replaced or grows.
func (s *Settings) IndexRules() {
	s.index = ruleIndex{rules: s.PortRules, byName: make(map[string][]int, len(s.PortRules))}
	for i, rule := range s.PortRules {
		if IsPattern(rule.Pattern) {
			s.index.patterns = append(s.index.patterns, i)
		} else {
			s.index.byName[rule.Pattern] = append(s.index.byName[rule.Pattern], i)
		}
	}
}

func (x *ruleIndex) isOf(rules []PortRule) bool {
	return len(rules) > 0 && len(rules) == len(x.rules) && &rules[0] == &x.rules[0]
}

// candidates yields, in order, the positions of all rules that may apply to a name.
func (s *Settings) candidates(name string) iter.Seq[int] {
	if s.index.isOf(s.PortRules) {
		positions := slices.Concat(s.index.patterns, s.index.byName[name])
		slices.Sort(positions)
		return slices.Values(positions)
	}
	return func(yield func(int) bool) {
		for i := range s.PortRules {
			if !yield(i) {
				return
			}
		}
	}
}
