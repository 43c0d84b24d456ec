package portedit

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"bridged/internal/config"
	"bridged/internal/config/configfile"
	"bridged/internal/config/explain"
)

const editedFile = `tap = "br0"
[[port]]
name = "eth1"
pvid = 5
[[port]]
name = "tap*"
edge = true
`

// after runs commands such as "set eth1 pvid=10", as if every interface but those named "…gone" existed.
func after(t *testing.T, commands ...string) (*config.Settings, Edits, error) {
	t.Helper()
	settings, err := configfile.Parse("file", []byte(editedFile))
	if err != nil {
		t.Fatal(err)
	}
	var edits Edits
	for _, command := range commands {
		words := strings.Fields(command)
		edit := Edit{Verb: Verb(words[0]), Name: words[1], Keys: map[string]string{}}
		if !strings.HasSuffix(edit.Name, "gone") && !config.IsPattern(edit.Name) {
			edit.Index = 7
		}
		for _, pair := range words[2:] {
			key, text, _ := strings.Cut(pair, "=")
			edit.Keys[key] = text
		}
		edits, err = edits.With(edit, settings)
		if err != nil {
			return nil, nil, err
		}
		settings, err = edits.Over(settings)
		if err != nil {
			t.Fatal(err)
		}
	}
	return settings, edits, nil
}

// standing says how an interface is selected, and lists its keys that are not at their defaults.
func standing(s *config.Settings, name string) string {
	port, isSelected := s.Port(name)
	plain, _ := config.Default().Port(name)
	text := map[bool]string{true: "matched", false: "out"}[isSelected]
	if s.Names(name) {
		text = "named"
	}
	for _, value := range explain.DescribePort(port) {
		if isSelected && !slices.Contains(explain.DescribePort(plain), value) {
			text += fmt.Sprintf(" %s=%s", value.Key, value.Text)
		}
	}
	return text
}

func TestPortCommands(t *testing.T) {
	for _, test := range []struct {
		commands, name, want string
		kept                 int
	}{
		{"add eth2 pvid=10 tagged=20,30-32", "eth2", "named pvid=10 tagged=20,30-32", 1},
		{"add eth2 pvid=10; set eth2 pcp=3", "eth2", "named pcp=3 pvid=10", 1},
		{"add eth2 pvid=10; add eth2 pcp=3", "eth2", "named pcp=3", 1},
		{"add eth2 pvid=10; remove eth2", "eth2", "out", 0},
		{"set eth1 pvid=010", "eth1", "named pvid=10", 1},
		{"set eth1 pvid=10; set eth1 pvid=", "eth1", "named pvid=5", 1},
		{"remove eth1", "eth1", "out", 1},
		{"remove eth1; remove eth1; add eth1", "eth1", "named pvid=5", 1},
		{"set tap1 pvid=10", "tap1", "matched edge=true pvid=10", 1},
		{"set tap1 pvid=10; set tap* pvid=20 edge=auto", "tap1", "matched pvid=10", 2},
		{"remove tap1", "tap1", "out", 1},
		{"remove tap1", "tap2", "matched edge=true", 1},
		{"set tapgone pvid=10; remove tapgone", "tapgone", "matched edge=true", 0},
		{"remove tap*", "tap1", "out", 1},
		{"add veth* isolated=true learning=false", "veth1", "matched isolated=true learning=false", 1},
		{"set eth1 description=true", "eth1", `named description="true" pvid=5`, 1},
		{"set eth1 description=7#rack", "eth1", `named description="7#rack" pvid=5`, 1},
		{`set eth1 tagged=[7,"9-10"] rate=10mbit`, "eth1", "named pvid=5 tagged=7,9-10 rate=10mbit", 1},
		{"set br0 mtu=9000", "br0", "out", 1},
	} {
		settings, edits, err := after(t, strings.Split(test.commands, "; ")...)
		if err != nil {
			t.Errorf("%s: %v", test.commands, err)
		} else if got := standing(settings, test.name); got != test.want || len(edits) != test.kept {
			t.Errorf("after %s, %s is %s, with %d edits; want %s and %d", test.commands, test.name, got, len(edits), test.want, test.kept)
		}
	}
}

func TestPortCommandsThatAreRefused(t *testing.T) {
	for commands, want := range map[string]string{
		"set eth2 pvid=10":                        "eth2 is not a port",
		"remove eth2":                             "eth2 is not a port",
		"remove eth1; set eth1 pvid=10":           "bridged port add",
		"remove br0":                              "is the local port",
		"set eth1 pvid=5000":                      `pvid: 5000 is not allowed; use a whole number from 1 to 4094`,
		"set eth1 pvdi=10":                        `did you mean "pvid"?`,
		"set eth1 name=eth2":                      "cannot be set",
		"set eth1 edge=yes":                       `true, false or "auto"`,
		"set eth1 role=core; set eth1 mirror=br0": `"core" cannot go with`,
		"add eth[":                                "eth[",
	} {
		if _, _, err := after(t, strings.Split(commands, "; ")...); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %s", commands, err, want)
		}
	}
}

func TestEditsAreLimited(t *testing.T) {
	full := make(Edits, MaxEdits)
	for i := range full {
		full[i] = Edit{Verb: Add, Name: fmt.Sprint("tap", i)}
	}
	_, refusal := full.With(Edit{Verb: Add, Name: "more"}, config.Default())
	_, err := full.With(Edit{Verb: Add, Name: "tap1"}, config.Default())
	if refusal == nil || err != nil {
		t.Errorf("one more gives %v, and the same again %v", refusal, err)
	}
}
