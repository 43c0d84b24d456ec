package config

import (
	"iter"
	"slices"
)

// ruleIndex finds the rules of a name among thousands.
type ruleIndex struct {
	// rules is the list that the positions are in.
	rules []PortRule
	// byStart has the positions by the literal start of each rule's pattern.
	byStart map[string][]int
}

// IndexRules speeds up the look-ups by name, until PortRules is replaced or grows.
func (s *Settings) IndexRules() {
	s.index = ruleIndex{rules: s.PortRules, byStart: make(map[string][]int, len(s.PortRules))}
	for i, rule := range s.PortRules {
		start := literalStart(rule.Pattern)
		s.index.byStart[start] = append(s.index.byStart[start], i)
	}
}

func (x *ruleIndex) isOf(rules []PortRule) bool {
	return len(rules) > 0 && len(rules) == len(x.rules) && &rules[0] == &x.rules[0]
}

// rulesFor yields the rules of an interface, in order.
func (s *Settings) rulesFor(name string) iter.Seq[*PortRule] {
	return func(yield func(*PortRule) bool) {
		for i := range s.candidates(name) {
			if rule := &s.PortRules[i]; rule.AppliesTo(name) && !yield(rule) {
				return
			}
		}
	}
}

// candidates yields, in order, the positions of all rules that may apply to a name.
func (s *Settings) candidates(name string) iter.Seq[int] {
	if s.index.isOf(s.PortRules) {
		var positions []int
		for length := range len(name) + 1 {
			positions = append(positions, s.index.byStart[name[:length]]...)
		}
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
