package report_test

import (
	"testing"

	"bridged/control/internal/testrig"
	"bridged/internal/frame/ether"
)

func TestTheTopologyNamesTheSwitchThatIsTheRoot(t *testing.T) {
	r := testrig.New(t, "[[port]]\nname = \"up\"\nrole = \"access\"")
	l := r.Lower()
	part := l.Report()
	p := r.AddPort("up")
	r.Tree.Receive(p, 2, testrig.RootBPDU(2))
	r.Settle()
	l.Route()
	chassisPortAndTTL := []byte{2, 3, 7, 's', 'w', 4, 3, 5, 'p', '1', 6, 2, 0, 120, 0, 0}
	part.Switches.HearLLDP(p, append(ether.AppendHeader(nil, ether.NearestBridge, 2, ether.TypeLLDP), chassisPortAndTTL...))
	topology := part.Topology()
	if len(topology.Uplinks) != 1 || topology.Uplinks[0].SwitchName != "sw" || topology.TreeRoot != 2 || !topology.HasRootOutside() {
		t.Errorf("the topology is %+v", topology)
	}
}
