package netns

import (
	"flag"
	"slices"
	"testing"
	"time"

	"bridged/internal/demo/labnet"
	"bridged/test/harness"
)

var everySite = flag.Bool("every-site", false, "measure the pauses in all set-ups of a mesh with uplinks")

func measuredSetups(kind harness.SwitchKind) [][]harness.Setup {
	switch pairs := pairsOfSetups(kind); {
	case *everySite:
		return pairs
	case kind == harness.ClassicSTP || kind == harness.PassesHellos:
		return pairs[:1] // the one takes minutes, and the other differs little from an unmanaged switch
	default:
		return pairs[:2]
	}
}

func TestAMeshWithUplinksPausesOnlyBriefly(t *testing.T) {
	harness.Slow(t)
	for _, kind := range kindsOfSwitch {
		for _, pair := range measuredSetups(kind) {
			together := len(pair)
			if kind == harness.RSTP {
				together = 1 // Open vSwitch forwards in userspace, and needs CPU of its own
			}
			for setups := range slices.Chunk(pair, together) {
				onSites(t, setups, (*siteRig).tryFailures)
			}
		}
	}
}

func (s *siteRig) tryFailures() {
	s.run((*siteRig).uplinkFailsAndReturns, (*siteRig).switchReboots, (*siteRig).meshIsCutAndHeals)
	if s.Setup.Kind != harness.ClassicSTP || *everySite { // where each trial waits for the timers
		s.run((*siteRig).switchRebootsPortByPort)
	}
}

func (s *siteRig) switchReboots() { s.reboot("the switch reboots", 0) }

func (s *siteRig) switchRebootsPortByPort() {
	s.reboot("the switch reboots port by port", 30*time.Millisecond)
}

// reboot takes the best uplink first and gives it back last, so that each port in turn is the open one.
func (s *siteRig) reboot(name string, stagger time.Duration) {
	cables := slices.DeleteFunc(slices.Clone(s.Links), func(l *labnet.Link) bool { return l.Bridges[1] != s.Switches[0] })
	plug := func(in bool, cables []*labnet.Link) {
		for _, cable := range cables {
			s.Plug(in, cable)
			time.Sleep(stagger)
		}
	}
	traffic := s.StartTraffic(s.Boxes)
	s.cause(func() { plug(false, cables) })
	s.WaitUplinks()
	traffic.FlowingBetweenBoxes(aftermath)
	slices.Reverse(cables)
	if s.Setup.TwoSwitches && !s.Setup.Kind.IsManaged() {
		// To join two unmanaged switches that each have an open uplink makes a loop under any spanning tree.
		trunks := slices.IndexFunc(cables, func(l *labnet.Link) bool { return slices.Contains(s.Uplinks, l) })
		s.cause(func() { plug(true, cables[:trunks]) })
		s.OK(s.Switches[1].Host.Greet(s.Switches[0].Host))
		cables = cables[trunks:]
	}
	s.cause(func() { plug(true, cables) })
	s.judge(name, traffic, bounds{between: meshPause, inward: eventually})
}

func (s *siteRig) meshIsCutAndHeals() {
	cut := []*labnet.Link{s.Mesh[(len(s.Mesh)-1)/2], s.Mesh[len(s.Mesh)-1]}
	limit := bounds{between: s.throughSwitch(missedHellos), inward: s.throughSwitch(missedHellos)}
	s.measure("the mesh is cut in two", s.Boxes, limit, func() { s.Plug(false, cut...) })
	s.BroadcastsArriveOnce(s.Everyone())
	s.measure("the mesh heals", s.Boxes, limit, func() { s.Plug(true, cut...) })
}
