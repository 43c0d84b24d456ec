package config

import (
	"reflect"
	"strings"
	"testing"
)

func TestEachDeclaredAgreesWithTryingEveryRule(t *testing.T) {
	s := Default()
	patterns := strings.Fields(`eth1 eth* * e?h1 eth[1-12] eth10 *1 \eth1 eth1* eth eth1 wlan0 eth*`)
	for i, pattern := range patterns {
		apply := func(p *Port) { p.Mirror = append(p.Mirror, pattern) }
		s.PortRules = append(s.PortRules, PortRule{Pattern: pattern, Apply: apply, Effect: RuleEffect(i % 3)})
	}
	count := 0
	for name, got := range s.EachDeclared() {
		count++
		if want := s.Declared(name); !reflect.DeepEqual(got.Port, want.Port) || got.Chooser != want.Chooser {
			t.Errorf("%s gets the rules %v, want %v", name, got.Port.Mirror, want.Port.Mirror)
		}
	}
	if count != len(patterns)-2 {
		t.Errorf("%d names were given", count)
	}
}
