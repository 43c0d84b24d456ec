package config

import (
	"slices"
	"testing"
)

func TestTheIndexFindsTheRulesThatAScanDoes(t *testing.T) {
	plain := Default()
	for _, pattern := range []string{"a1", "a*", "b1", "a1", "*1", "a?", "b1", "a*"} {
		plain.PortRules = append(plain.PortRules, PortRule{Pattern: pattern})
	}
	indexed := *plain
	indexed.IndexRules()
	for _, name := range []string{"a1", "a2", "b1", "a*", "c"} {
		if !slices.Equal(slices.Collect(indexed.rulesFor(name)), slices.Collect(plain.rulesFor(name))) {
			t.Errorf("%s has other rules", name)
		}
	}
	if err := indexed.AddPort("c"); err != nil || !indexed.Names("c") {
		t.Errorf("a later rule is not found: %v", err)
	}
}
