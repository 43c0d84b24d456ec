package config

import (
	"iter"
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
	declared := Declared{Port: DefaultPort(), Rules: map[string]*PortRule{}}
	isPattern := IsPattern(name)
	for rule := range s.rulesFor(name) {
		if isPattern && !rule.spans(name) {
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

// EachDeclared is Declared for every name and pattern that has a rule, in their order.
func (s *Settings) EachDeclared() iter.Seq2[string, Declared] {
	return func(yield func(string, Declared) bool) {
		indexed := *s
		indexed.IndexRules() // there may be thousands
		seen := map[string]bool{}
		for _, rule := range s.PortRules {
			if !seen[rule.Pattern] && !yield(rule.Pattern, indexed.Declared(rule.Pattern)) {
				return
			}
			seen[rule.Pattern] = true
		}
	}
}

// spans is for a pattern whose text the rule matches. Only stars prove something: eth? matches the text eth*, but not eth10.
func (r PortRule) spans(pattern string) bool {
	return r.Pattern == pattern || !strings.ContainsAny(r.Pattern, "?[")
}
