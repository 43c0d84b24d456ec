package render

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

const siteSwitch ether.Addr = 0x0200_0000_0099

func uplinkOf(bridge int, state api.UplinkState) api.Uplink {
	return api.Uplink{Bridge: fmt.Sprint("b", bridge), ID: ether.Addr(bridge), Port: "up0", State: state, Cost: 20000, Switch: 1, SwitchID: siteSwitch}
}

// expectLines wants whole lines in a row, however their columns are padded.
func expectLines(t *testing.T, text string, lines ...string) {
	t.Helper()
	squeezed := regexp.MustCompile(` {2,}`).ReplaceAllString(text, " | ")
	if want := strings.Join(lines, "\n"); !strings.Contains("\n"+squeezed, "\n"+want+"\n") {
		t.Errorf("want\n%s\nin\n%s", want, text)
	}
}

func TestTheStatusNamesTheGatewayAndTheUplinks(t *testing.T) {
	s := api.Status{Name: "b2", ID: 2, Gateway: "b1", RootPort: "eth1", RootCost: 22000, OuterCost: 20000, Uplinks: []api.Uplink{
		uplinkOf(1, api.UplinkOpen), uplinkOf(2, api.UplinkWaiting), uplinkOf(3, api.UplinkWaiting), uplinkOf(4, api.UplinkDown),
	}}
	want := []string{"Gateway | b1, at cost 20000 from the root", "Uplinks open | b1 up0", "Uplinks waiting | b2 up0 and b3 up0", "Uplinks down | b4 up0"}
	expectLines(t, Status(s), want...)
	expectLines(t, Island(api.Island{Status: s}), want...)

	s = api.Status{Name: "b2", ID: 2, Gateway: "b2", Uplinks: []api.Uplink{uplinkOf(1, api.UplinkDown)}}
	expectLines(t, Status(s), "Gateway | this bridge, which is the root", "Uplinks open | none", "Uplinks down | b1 up0")
}

func TestManyUplinksTakeOneLineThatStartsWithTheBridgesOwn(t *testing.T) {
	s := api.Status{ID: 70}
	for bridge := 1; bridge <= 100; bridge++ {
		s.Uplinks = append(s.Uplinks, uplinkOf(bridge, api.UplinkWaiting))
	}
	expectLines(t, Status(s), "Uplinks waiting | b70 up0, b1 up0, b2 up0, b3 up0, b4 up0 and 95 more")
}

func TestNothingIsSaidOfUplinksWithoutAny(t *testing.T) {
	for _, answer := range []string{
		`{"name": "b1", "root": "02:00:00:00:00:01"}`,
		`{"name": "b1", "root": "02:00:00:00:00:01", "tree_root": "02:00:00:00:00:01", "gateway": "b1", "uplinks": []}`,
	} {
		var status api.Status
		var topology api.Topology
		if json.Unmarshal([]byte(answer), &status) != nil || json.Unmarshal([]byte(answer), &topology) != nil {
			t.Fatalf("cannot read %s", answer)
		}
		text := Status(status) + Island(api.Island{Status: status}) + Topology(topology) + DOT(topology)
		if regexp.MustCompile(`(?i)uplink|gateway|backup`).MatchString(text) {
			t.Errorf("%s gives\n%s", answer, text)
		}
	}
}

// cluster has its root outside, a backup link, and a second switch that is unmanaged.
func cluster() api.Topology {
	t := api.Topology{
		Root: 1, TreeRoot: siteSwitch, TreeRootPriority: 4096,
		Bridges: []api.TopologyBridge{{Name: "b1", ID: 1, Priority: 32768}, {Name: "b2", ID: 2, Priority: 32768}},
		Links: []api.TopologyLink{
			{A: api.LinkEnd{Bridge: "b1", ID: 1, Port: "eth1"}, B: api.LinkEnd{Bridge: "b2", ID: 2, Port: "eth1"}, Cost: 2000, Tree: true},
			{A: api.LinkEnd{Bridge: "b1", ID: 1, Port: "vx0"}, B: api.LinkEnd{Bridge: "b2", ID: 2, Port: "vx0"}, Cost: 9000, Backup: true},
		},
		Uplinks: []api.Uplink{
			uplinkOf(1, api.UplinkOpen),
			uplinkOf(2, api.UplinkWaiting),
			{Bridge: "b2", ID: 2, Port: "up1", State: api.UplinkDown, Cost: 20000, Switch: 2},
		},
	}
	t.Uplinks[1].SwitchName = "site"
	return t
}

func TestTheTopologyListsUplinksAndTellsTheGatewayFromTheRoot(t *testing.T) {
	topology := cluster()
	expectLines(t, Topology(topology),
		"b1 | eth1 | b2 | eth1 | tree | 2000 | 0 | - | -",
		"b1 | vx0 | b2 | vx0 | cross (backup) | 9000 | 0 | - | -",
		"",
		"BRIDGE | PORT | UPLINK | COST | TO | ITS ID",
		"b1 | up0 | open | 20000 | site | 02:00:00:00:00:99",
		"b2 | up0 | waiting | 20000 | site | 02:00:00:00:00:99",
		"b2 | up1 | down | 20000 | switch 2 | -",
		"",
		"The gateway is b1. The root (02:00:00:00:00:99, priority 4096) is outside the island.")

	topology.TreeRoot = topology.Root
	topology.Uplinks[1].BlockedBySwitch = true
	expectLines(t, Topology(topology), "b2 | up0 | waiting (blocked by the switch) | 20000 | site | 02:00:00:00:00:99")
	expectLines(t, Topology(topology), "The gateway is b1, which is the root.")
}

func TestPortsAndNeighborsMarkUplinksAndBackupLinks(t *testing.T) {
	for want, port := range map[string]api.Port{
		"access":                       {Kind: api.KindAccess},
		"access (open uplink)":         {Kind: api.KindAccess, Uplink: api.UplinkOpen},
		"access (stp, waiting uplink)": {Kind: api.KindAccess, Protocol: "stp", Uplink: api.UplinkWaiting},
		"down (uplink)":                {Kind: api.KindDown, Uplink: api.UplinkDown},
		"core (backup link)":           {Kind: api.KindCore, Backup: true},
	} {
		expectLines(t, Port(&port), "Kind | "+want)
	}
	neighbor := api.Neighbor{Port: "vx0", Name: "b2", ID: 2, RemotePort: "vx0", Link: "cross", Backup: true}
	expectLines(t, Neighbors(api.Neighbors{Neighbors: []api.Neighbor{neighbor}}), "vx0 | b2 | 00:00:00:00:00:02 | vx0 | cross (backup) | 0 | 0 | 0s")
}

func TestABridgeBehindBlockedBackupLinksIsNotSaidToLackCoreLinks(t *testing.T) {
	text := Status(api.Status{Bridges: 1, CoreLinks: 2})
	if !strings.Contains(text, "its core links lead to other islands") {
		t.Errorf("the status does not explain why the bridge is alone:\n%s", text)
	}
}
