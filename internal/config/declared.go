package config

import (
	"iter"
	"slices"
	"strings"
)

// Declared is what the rules say of one name or pattern, before any key implies something for another.
type Declared struct {
	Port Port
	// Rules has, for each key that is given, the rule that wins.
	Rules map[string]*PortRule
	// Chooser is the last rule that selects or excludes the name. It is nil if none does.
	Chooser *PortRule
}

// Declared traces the settings of an interface to their rules. For a pattern it goes by the rules that hold for all of its interfaces.
func (s *Settings) Declared(name string) Declared {
	return s.declaredBy(slices.Collect(s.candidates(name)), name)
}

// EachDeclared is Declared for every name and pattern that has a rule, in their order.
// It tries only the rules that start as the name does, since there may be thousands.
func (s *Settings) EachDeclared() iter.Seq2[string, Declared] {
	return func(yield func(string, Declared) bool) {
		byStart := map[string][]int{}
		for i, rule := range s.PortRules {
			start := literalStart(rule.Pattern)
			byStart[start] = append(byStart[start], i)
		}
		seen := map[string]bool{}
		for _, rule := range s.PortRules {
			name := rule.Pattern
			if seen[name] {
				continue
			}
			seen[name] = true
			var candidates []int
			for length := range len(name) + 1 {
				candidates = append(candidates, byStart[name[:length]]...)
			}
			slices.Sort(candidates)
			if !yield(name, s.declaredBy(candidates, name)) {
				return
			}
		}
	}
}

// declaredBy takes positions among the rules, in rising order.
func (s *Settings) declaredBy(candidates []int, name string) Declared {
	declared := Declared{Port: DefaultPort(), Rules: map[string]*PortRule{}}
	isPattern := IsPattern(name)
	for _, i := range candidates {
		rule := &s.PortRules[i]
		if !rule.AppliesTo(name) || isPattern && !rule.spans(name) {
			continue
		}
		rule.Apply(&declared.Port)
		for key := range rule.Lines {
			declared.Rules[key] = rule
		}
		if rule.Effect != Adjusts {
			declared.Chooser = rule
		}
	}
	return declared
}

// spans is for a pattern whose text the rule matches. Only stars prove something: eth? matches the text eth*, but not eth10.
func (r PortRule) spans(pattern string) bool {
	return r.Pattern == pattern || !strings.ContainsAny(r.Pattern, "?[")
}
