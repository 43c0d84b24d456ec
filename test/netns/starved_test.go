package netns

import (
	"sync"
	"syscall"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

// starve lets a daemon run for 40 ms of every 200, until the test ends.
func (r *rig) starve(d *lab.Daemon) {
	var starving sync.WaitGroup
	starving.Go(func() {
		for r.Context().Err() == nil {
			d.Signal(syscall.SIGSTOP)
			time.Sleep(160 * time.Millisecond)
			d.Signal(syscall.SIGCONT)
			time.Sleep(40 * time.Millisecond)
		}
	})
	r.Cleanup(starving.Wait)
}

// waitJoined waits until a daemon is in an island of some size, and not taken for a twin.
func (r *rig) waitJoined(d *lab.Daemon, bridges int) {
	r.Helper()
	until(r, "a member of the island", func() (api.Status, bool) {
		status := r.Status(d)
		return status, status.Bridges == bridges && len(r.NotesWith(d, "duplicate")) == 0
	})
}

func TestAStarvedRootDropsADeadNeighborAndTakesItsSuccessor(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Ring(3), testbed.Plan{Wiring: switches.Repeated})
	root := r.Bridges[0]
	neighbor := r.Bridges[1]
	other := r.Bridges[2]
	r.starve(root.Daemon)
	r.Broadcasts(neighbor.Host, other.Host, 40)

	log := r.Stopwatch()
	neighbor.Daemon.Kill()
	switches.RepeaterOf(r.Links[0]).SetFault(switches.Silence)
	r.OK(neighbor.Daemon.Start())
	// A question wakes the root and so changes how late it is. This waits without asking.
	until(r, "a successor that has run for longer than twins are given", func() (int64, bool) {
		uptime := r.Status(neighbor.Daemon).UptimeSeconds
		return uptime, uptime >= 4
	})
	r.waitJoined(neighbor.Daemon, 3)
	r.WaitPort(root.Daemon, "eth1", api.KindClosed, api.StateDiscarding)
	r.OK(neighbor.Host.Greet(root.Host), neighbor.Host.Greet(other.Host))
	log("dropped and joined")
}

func TestATwinThatHasYieldedJoinsWhenTheOlderOneStops(t *testing.T) {
	r := sharedRig(t)
	g := harness.Graph("root -- older; root -- between -- younger")
	g.Bridges[3].ID = g.Bridges[1].ID
	r.Lay(g, testbed.Plan{})
	younger := r.Bridge("younger")
	r.OK(r.Start(testbed.Plan{}))
	r.OK(younger.Daemon.Stop(), younger.Daemon.Start())
	r.WaitNote(younger.Daemon, "this duplicate")
	r.OK(r.Bridge("root").Host.Greet(r.Bridge("older").Host))

	log := r.Stopwatch()
	r.OK(r.Bridge("older").Daemon.Stop())
	r.waitJoined(younger.Daemon, 3)
	r.OK(younger.Host.Greet(r.Bridge("root").Host))
	log("joined")
}
