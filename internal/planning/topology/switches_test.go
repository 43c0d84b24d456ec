package topology

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"bridged/internal/api"
)

var siteFiles = []string{"site.dot", "site.gml", "site.graphml", "site.clab.yml"}

func TestEveryFormatHasSwitchesAndBackupLinks(t *testing.T) {
	nodes := []Bridge{
		{Name: "core", ID: 0x0200_0000_0001, Priority: 4096, Switch: api.ManagedSwitch},
		{Name: "desk", ID: 0x0200_0000_0002, Priority: DefaultPriority, Switch: api.UnmanagedSwitch},
		{Name: "a", ID: 0x0200_0000_0003, Priority: DefaultPriority},
		{Name: "b", ID: 0x0200_0000_0004, Priority: DefaultPriority},
		{Name: "c", ID: 0x0200_0000_0005, Priority: DefaultPriority},
	}
	links := []Link{{A: 2, B: 3, Cost: 1}, {A: 3, B: 4, Cost: 5, Backup: true}, {A: 2, B: 0, Cost: 10}, {A: 4, B: 1, Cost: 10}, {A: 1, B: 0, Cost: 1}}
	for _, file := range siteFiles {
		g, err := Load("testdata/" + file)
		if err != nil || !slices.Equal(g.Bridges, nodes) || !slices.Equal(g.Links, links) || len(g.LeftOut) > 0 {
			t.Errorf("%s gives %+v, %v", file, g, err)
		}
	}
}

func TestADefaultCanBeUndone(t *testing.T) {
	g, err := ParseDOT([]byte(`graph { node [Switch=Managed]; edge [backup=yes]; a [switch=none]; b [switch=""]; a -- b [backup=false]; b -- s }`))
	if err != nil || !g.IsCore(g.Links[0]) || g.Links[0].Backup || g.Bridges[2].Switch != api.ManagedSwitch || !g.Links[1].Backup || len(g.LeftOut) > 0 {
		t.Errorf("got %+v, %v", g, err)
	}
}

func TestAValueOfAnotherMeaningIsListedAndChangesNothing(t *testing.T) {
	const file = `graph { a [switch="rack 3"]; b [switch=true]; a -- b [backup=nightly] }`
	opens(t, file, `a -- b/1; attribute a [switch="rack 3"]: unknown_switch; attribute b [switch="true"]: unknown_switch; attribute a -- b [backup="nightly"]: unknown_backup`)
	if g, err := ParseDOT([]byte(file)); err != nil || !g.IsCore(g.Links[0]) || g.Links[0].Backup {
		t.Errorf("got %+v, %v", g, err)
	}
}

func TestThePartWithTheMostBoxesIsPlanned(t *testing.T) {
	opens(t, "graph { a; node [switch=managed]; s -- t }", "; switch s: not_connected; switch t: not_connected; link s -- t: not_connected")
	opens(t, "graph { a; b -- s; s [switch=managed] }", "b -- s/1; bridge a: not_connected")
	if _, err := ParseDOT([]byte("graph { node [switch=managed]; s -- t }")); !strings.Contains(fmt.Sprint(err), "only ordinary switches") {
		t.Errorf("got %v", err)
	}
}

func TestALabsSwitchIsNoHostAndMakesNoHostABridge(t *testing.T) {
	opens(t, `
topology:
  defaults: {kind: linux, image: tools}
  nodes:
    a: {image: bridged}
    s: {labels: {bridged.switch: unmanaged}}
    spur: {labels: {bridged.switch: managed}}
    pc:
  links:
    - endpoints: [a:eth1, s:eth1]
    - endpoints: [a:eth2, spur:eth1]
    - endpoints: [pc:eth1, s:eth2]
`, "a -- s/1, a -- spur/1; node pc: host; link pc -- s: host")
}
