package netns

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

const smallFDB = "fdb.capacity = 1024\n"

// waitTreeQuiet waits until no daemon counts a topology change for longer than the hello time of fastSTP.
func (r *rig) waitTreeQuiet(from, to *labhost.Host) {
	r.Helper()
	r.OK(r.Wait(func() error {
		start := time.Now()
		before := r.topologyChanges()
		r.Broadcasts(from, to, 120)
		changes := r.topologyChanges() - before
		if changes > 0 {
			return fmt.Errorf("%.0f topology changes a second", float64(changes)/time.Since(start).Seconds())
		}
		return nil
	}))
}

// waitOneLAN waits until each end of a link reaches the other, and all hosts with one copy of a broadcast.
func (r *rig) waitOneLAN(root *labnet.Bridge, link *labnet.Link) {
	r.Helper()
	r.WaitRoot(root)
	r.OK(link.Bridges[0].Host.Greet(link.Bridges[1].Host))
	hosts := r.Hosts()
	for _, end := range link.Bridges {
		want := slices.Repeat([]int{1}, len(hosts))
		want[slices.Index(hosts, end.Host)] = 0
		until(r, "one copy of a broadcast at every other host", func() ([]int, bool) {
			copies := r.Copies(end.Host, end.Host.Probe(ether.Broadcast), hosts, hosts)
			if slices.Max(copies) > 1 {
				r.Fatalf("a broadcast from %s arrived %v times", end.Name, copies)
			}
			return copies, slices.Equal(copies, want)
		})
	}
}

// The two bridges opposite the new root, b10 and b11, are as far from it as Max Age allows.
// Changes circle only if their link is a core link, so it is one in every case.
func TestARingAtTheLimitOfMaxAgeIsQuietAfterItsRootMoves(t *testing.T) {
	harness.Slow(t)
	t.Parallel()
	for name, adapt := range map[string]func(*testing.T, *testbed.Plan){
		"core links": func(*testing.T, *testbed.Plan) {},
		"access links": func(_ *testing.T, plan *testbed.Plan) {
			plan.Settings[""] += harness.PortSettings("eth*", `role = "access"`)
			plan.Settings["b10"] = harness.PortSettings("eth2", `role = "auto"`)
			plan.Settings["b11"] = harness.PortSettings("eth1", `role = "auto"`)
		},
		"every other daemon of the last release": func(t *testing.T, plan *testbed.Plan) {
			plan.Binaries = map[string]string{}
			for number := 1; number <= 13; number += 2 {
				plan.Binaries[fmt.Sprint("b", number)] = harness.LastRelease(t).Binary
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t)
			plan := harness.Settings(fastSTP + smallFDB)
			adapt(t, &plan)
			r.Lay(topology.Ring(13), plan)
			r.OK(r.Start(plan))
			r.waitOneLAN(r.Bridges[0], r.Links[6])
			root := r.Bridges[3]
			log := r.Stopwatch()
			r.OK(root.Daemon.Reload(strings.Replace(root.Settings, "priority = 32768", "priority = 4096", 1)))
			r.WaitRoot(root)
			r.waitTreeQuiet(root.Host, r.Bridges[9].Host)
			log("seen to be quiet")
			r.waitOneLAN(root, r.Links[9])
		})
	}
}

func TestARingOf50IsOneLANWhereverItIsCut(t *testing.T) {
	r := slowRig(t)
	plan := harness.Settings(smallFDB)
	r.Lay(topology.Ring(50), plan)
	root := r.Bridges[0]
	log := r.Stopwatch()
	r.OK(r.Start(plan))
	r.waitOneLAN(root, r.Links[24])
	log("one LAN")
	for _, link := range []*labnet.Link{r.Links[49], r.Links[10]} {
		log = r.Stopwatch()
		r.OK(link.Ends[0].SetUp(false))
		r.waitOneLAN(root, link)
		log(fmt.Sprintf("one LAN without %v", link))
		r.OK(link.Ends[0].SetUp(true))
		r.waitOneLAN(root, link)
	}
	r.waitTreeQuiet(root.Host, r.Bridges[25].Host)
}

// Cut at the root, the ring is 11 hops deep. Only the four that are no core links count towards Max Age.
func TestARingDeeperThanMaxAgeWithSomeAccessLinks(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(fastSTP + smallFDB)
	for _, name := range []string{"b4", "b9"} {
		plan.Settings[name] = harness.PortSettings("eth*", `role = "access"`)
	}
	r.Lay(topology.Ring(12), plan)
	root := r.Bridges[0]
	cut := r.Links[11]
	r.OK(r.Start(plan))
	r.waitOneLAN(root, cut)
	r.OK(cut.Ends[0].SetUp(false))
	r.waitOneLAN(root, cut)
	r.waitTreeQuiet(root.Host, r.Bridges[11].Host)
	root.Daemon.Kill()
	r.waitOneLAN(r.Bridges[1], r.Links[10])
}
