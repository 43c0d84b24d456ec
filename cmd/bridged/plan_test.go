package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const site = `graph {
	a -- b -- "Zürich" -- d -- a
	a -- b
	d -- "x--y"
	spare
	d -- d
}`

func planSite(t *testing.T, arguments ...string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "site")
	if err := os.WriteFile(file, []byte(site), 0o600); err != nil {
		t.Fatal(err)
	}
	return runPlain(append([]string{"plan", file}, arguments...))
}

// runPlain returns the output, the notes and the error, with single spaces.
func runPlain(arguments []string) string {
	var said strings.Builder
	root := newRoot()
	root.SetOut(&said)
	root.SetErr(&said)
	root.SetArgs(arguments)
	if err := root.Execute(); err != nil {
		said.WriteString(err.Error())
	}
	return strings.Join(strings.Fields(said.String()), " ")
}

func TestPlanDropsNothingSilently(t *testing.T) {
	const leftOut = "Left out (from a bridge to itself): d -- d Left out (not connected to the largest part): spare"
	for arguments, wants := range map[string][]string{
		"":                                       {leftOut, "5 bridges and 6 links"},
		"--json":                                 {`{ "item": "bridge", "name": "spare", "reason": "not_connected" }`},
		"--dot":                                  {leftOut},
		"--fail=":                                {"5 bridges and 6 links"},
		"--fail a--b":                            {leftOut, "Parallel links still up a -- b", "Cut off none"},
		"--fail a--b --fail b--a --fail a--d":    {"Without a -- b and a -- b and d -- a: Cut off a "},
		"--fail a --fail Zu\u0308rich --json":    {`"all_failed": [ "a", "Zürich" ]`, `"cut_off": [ "b" ]`},
		"--fail x--y--d":                         {"Cut off x--y"},
		"--fail a --fail each":                   {"Without a:", "The worst of 7 further failures"},
		"--fail each --dot":                      {"graph bridged", "The worst of 11 failures"},
		"--fail each --from a --to b":            {"From a to b"},
		"--fail a --from a --to b":               {"a or b has failed or is cut off"},
		"--fail spare":                           {`"spare" is left out of the plan`},
		"--from a --from Zu\u0308rich --to b":    {`--from takes one value`, "From Zürich to b"},
		"--path-sets 2 --path-sets 4 --seed 2":   {`"4" replaces "2"`, "--seed is not used"},
		"--fail a --fail b --fail d --fail x--y": {"Without a and b and d and x--y:"},
		"--fail a --fail b --fail d --fail x--y --fail Zürich": {"no bridge would be left"},
	} {
		said := planSite(t, strings.Fields(arguments)...)
		for _, want := range wants {
			if !strings.Contains(said, want) {
				t.Errorf("plan %s does not say %q in: %s", arguments, want, said)
			}
		}
	}
}

func TestTheExampleWithUplinks(t *testing.T) {
	const example = "../../configs/uplinks.dot"
	for arguments, want := range map[string]string{
		"plan":                         "1 a a, b, c UPLINK COST STATE a -- site 20000 open b -- site 20000 waiting (blocked by b)",
		"plan --json":                  `"state": "waiting", "blocked_by_switch": false, "cost": 20000, "switch_name": "site", "link": 4`,
		"plan --from c --to site":      "c > a > site",
		"plan --fail a--site":          "Gateways a b Open uplinks a -- site b -- site",
		"plan --fail a--b --fail a--c": "Islands 1 2",
		"plan --fail each":             "ITS LOAD site 0 0 1 none",
		"plan --fail sight":            `did you mean "site"`,
		"demo":                         "site is an ordinary switch, and the demo runs only bridges",
	} {
		if said := runPlain(append(strings.Fields(arguments), example)); !strings.Contains(said, want) {
			t.Errorf("%s does not say %q in: %s", arguments, want, said)
		}
	}
}
