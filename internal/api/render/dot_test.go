package render

import (
	"strings"
	"testing"

	"bridged/internal/api"
)

func expectParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %s in\n%s", part, text)
		}
	}
}

func TestTheDrawingHasTheSwitchAsTheRoot(t *testing.T) {
	topology := cluster()
	topology.TreeRootPriority = 4097
	expectParts(t, DOT(topology),
		`"b1" [id="00:00:00:00:00:01", priority=32768, xlabel="gateway"];`,
		`"site" [id="02:00:00:00:00:99", priority=4096, switch=managed, style=filled, peripheries=2];`,
		`"b1" -- "b2" [cost=9000, bias=0, backup=true, style=dashed`,
		`"b1" -- "site" [cost=20000, bias=0, style=solid`, `label="open"`,
		`"b2" -- "site" [cost=20000, bias=0, style=dotted`, `label="waiting"`,
		`// down: the uplink "up1" of "b2"`)
}

func TestTheDrawingSaysWhatItDoesNotKnow(t *testing.T) {
	topology := cluster()
	topology.TreeRoot = 0x77
	topology.Uplinks[2].State = api.UplinkOpen
	topology.Uplinks[2].SwitchName = "b1"
	text := DOT(topology)
	expectParts(t, text,
		`"site" [id="02:00:00:00:00:99", priority=61440, switch=managed, style=filled];`,
		`"b1 2" [switch=unmanaged`,
		`"b2" -- "b1 2"`,
		"// not known: the links that lead on to the root (00:00:00:00:00:77, priority 4096)",
		"// not known: any links between the switches")
	if strings.Contains(text, "peripheries") {
		t.Errorf("a node is marked as the root in\n%s", text)
	}
}
