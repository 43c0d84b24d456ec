package netns

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

func TestAMeshWithNoSettingsIsOneSwitch(t *testing.T) {
	t.Parallel()
	for name, g := range map[string]*topology.Graph{"ring of five": topology.Ring(5), "3x3 grid": topology.Mesh(3, 3)} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t)
			r.Launch(g, testbed.Plan{Untouched: true})
			r.EveryoneReaches(r.Hosts())
			r.BroadcastsArriveOnce(r.Hosts())
			observer, blocked := try(r.Observe()).In(r), 0
			for _, link := range r.Links {
				if try(link.State()).In(r) != api.StateCross {
					continue
				}
				blocked++
				for side, b := range link.Bridges {
					if path := try(observer.Path(b, link.Bridges[1-side], 0)).In(r); len(path) != 1 || path[0].Link != link {
						t.Errorf("the ends of the blocked link %v talk over %v", link, labnet.Names(path))
					}
				}
			}
			if want := len(g.Links) - len(g.Bridges) + 1; blocked != want {
				t.Errorf("%d cross links, want %d", blocked, want)
			}
		})
	}
}

func TestEachPriorityTakesItsPath(t *testing.T) {
	t.Parallel()
	for file, test := range map[string]struct {
		from, to, others string
		paths            map[ether.PCP]string
	}{
		"hybrid-paths": {"z", "v", "z p y x q u v", map[ether.PCP]string{7: "z v", 6: "z p v", 5: "z p y u v"}},
		"ring-of-five": {"c", "d", "c a r b d", map[ether.PCP]string{7: "c d"}},
	} {
		for _, shortPaths := range []string{"hurp", "balanced"} {
			t.Run(file+" "+shortPaths, func(t *testing.T) {
				r := sharedRig(t)
				r.Launch(r.sample(file), harness.Settings(fmt.Sprintf("[forwarding]\ntree_hops = \"linear\"\nshort_paths = %q", shortPaths)))
				source, destination, observer := r.Bridge(test.from), r.Bridge(test.to), try(r.Observe()).In(r)
				r.OK(source.Host.Greet(destination.Host))
				for pcp := range ether.PCP(ether.Priorities) {
					want, special := test.paths[pcp]
					if !special {
						want = test.others
					}
					if got := strings.Join(labnet.Names(try(observer.Path(source, destination, pcp)).In(r)), " "); got != want {
						t.Errorf("PCP %d took %s, want %s", pcp, got, want)
					}
				}
			})
		}
	}
}

func TestATreeTooDeepForItsAddressesStaysWhole(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(`forwarding.address_format = "octets"`)
	r.Lay(topology.Mesh(9), plan)
	r.OK(r.Start(plan))
	r.WaitPort(r.Bridge("b8").Daemon, "eth1", api.KindBoundary, api.StateForwarding)
	r.WaitNote(r.Bridge("b7").Daemon, "too deep for their addresses")
	r.EveryoneReaches(r.Hosts())
	r.BroadcastsArriveOnce(r.Hosts())
	r.Transfer(r.Bridges[0].Host.Box, r.Bridges[8].Host.Box, r.Bridges[8].Host.IPv4, 5*harness.Megabyte)
	if status := r.Status(r.Bridge("b9").Daemon); status.IslandRoot != "b8" || status.Bridges != 2 {
		t.Errorf("b9 is one of %d under %s", status.Bridges, status.IslandRoot)
	}
}

// The limit is far above what healing takes, which the benchmark measures. It
// is below what any of RSTP's timers would take.
func TestEveryCutHealsWithinASecond(t *testing.T) {
	r := newRig(t)
	r.Launch(topology.Ring(6), testbed.Plan{})
	for i, link := range r.Links {
		for _, pcp := range []ether.PCP{0, 1} {
			source, destination := link.Bridges[i%2].Host, link.Bridges[1-i%2].Host
			r.OK(source.Greet(destination))
			stream := r.Stream(source, destination, source.Probe(destination.Address, labhost.Tag(pcp, 0)))
			r.WaitAliased(link.Bridges[i%2])
			r.OK(link.Ends[pcp].SetUp(false), stream.Flowing(50), link.Ends[pcp].SetUp(true))
			r.WaitPort(link.Bridges[0].Daemon, link.Ends[0].Name, api.KindCore, "")
			r.OK(r.Settle(), stream.Flowing(50))
			if result := stream.Stop(); result.Gap > time.Second || result.Duplicates > 0 {
				t.Errorf("%v, PCP %d: %v", link, pcp, result)
			}
		}
	}
}
