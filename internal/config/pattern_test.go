package config

import (
	"strings"
	"testing"
)

func TestPatternsMatchWhatPeopleMeanByThem(t *testing.T) {
	names := strings.Fields("eth0 eth1 eth2 eth3 eth5 eth9 eth10 eth11 eth12 eth13 eth010 eth08 eth+10 eth10.7 enp10s0f1 eth[10-12]")
	for pattern, want := range map[string]string{
		"eth1":                  "eth1",
		"eth[10-12]":            "eth10 eth11 eth12",
		"eth[9-11]":             "eth9 eth10 eth11",
		"eth[1,10]":             "eth1 eth10",
		"eth[0-1,12-13]":        "eth0 eth1 eth12 eth13",
		"eth[08-10]":            "eth10 eth08",
		"eth[10-12].*":          "eth10.7",
		"en?[9-10]s0f[0-1]":     "enp10s0f1",
		"eth[1-3]":              "eth1 eth2 eth3",
		"eth[123]":              "eth1 eth2 eth3",
		"eth[13-5]":             "eth1 eth3 eth5",
		"eth[02-3]":             "eth0 eth2 eth3",
		"eth[0-13-5]":           "eth0 eth1 eth3 eth5",
		"eth1[0-1]":             "eth10 eth11",
		"eth[!0]":               "eth1 eth2 eth3 eth5 eth9",
		"eth[^0-2]":             "eth3 eth5 eth9",
		`eth\[10-12]`:           "eth[10-12]",
		"eth[12-9999999999999]": "eth12 eth13",
	} {
		var got []string
		for _, name := range names {
			if Match(pattern, name) {
				got = append(got, name)
			}
		}
		if err := CheckPattern(pattern); err != nil || strings.Join(got, " ") != want {
			t.Errorf("%s matches %v (%v), want %s", pattern, got, err, want)
		}
	}
}

func TestABrokenListOfNumbersIsRefused(t *testing.T) {
	for _, pattern := range []string{"eth[12-10]", "eth[10-12,]", "eth[!10-12]", "eth[1,12-10]"} {
		if err := CheckPattern(pattern); err == nil || !strings.Contains(err.Error(), pattern) {
			t.Errorf("%s gave %v", pattern, err)
		}
	}
}
