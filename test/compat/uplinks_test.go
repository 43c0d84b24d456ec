package compat

import (
	"fmt"
	"testing"
	"time"

	"bridged/internal/demo/labhost"
	"bridged/test/harness"
)

func TestATriangleWithUplinksIsUpgradedWithoutALoop(t *testing.T) {
	t.Parallel()
	// The first box has the uplink that ends up open. It goes first, last, and in between.
	orders := harness.Size([][]int{{1, 0, 2}}, [][]int{{0, 1, 2}, {2, 1, 0}, {1, 0, 2}})
	for _, setup := range []harness.Setup{{Boxes: 3, Kind: harness.RSTP}, {Boxes: 3, Kind: harness.Unmanaged, RootInside: true}} {
		for _, order := range orders {
			t.Run(fmt.Sprint(setup.Kind, order), func(t *testing.T) {
				t.Parallel()
				r := newRig(t)
				s := harness.NewSite(t, setup)
				r.Rig = s.Rig
				s.Plan.Binaries = map[string]string{"": r.release.Binary}
				// That release has neither guest ports nor trunk = false.
				s.Plan.Settings[""] = harness.EdgePort(harness.GuestPort, "")
				s.Boot()
				traffic := s.StartTraffic(s.Boxes)
				for _, box := range order {
					r.restartAsToday(s.Boxes[box])
					traffic.Flowing(time.Second)
					r.waitForTheCheck(s.Boxes)
					s.BroadcastsArriveOnce(s.Everyone())
				}
				s.WaitWhole()
				got := traffic.Stop()
				t.Logf("between the boxes %v, inward %v, copies %q", got.Between, got.Inward, got.Copies)
				if got.Looped {
					t.Errorf("frames went round a loop: %q", got.Copies)
				}
				for i, b := range s.Boxes {
					next := s.Boxes[(i+1)%len(s.Boxes)].Host
					try(b.Host.Reach(next, b.Host.Probe(next.Address, labhost.Tag(0, harness.MeshVLAN)))).In(r)
				}
			})
		}
	}
}
