package netns

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

const (
	slowRate = `rate = "10mbit"`
	// slowFrames is how many of harness.BulkSize such a port sends in a second.
	slowFrames = 10e6 / 8 / harness.BulkSize
	bulkTime   = 2 * time.Second
)

// overload sends twice what a slow port takes, beside a sparse stream that must lose nothing.
func (r *rig) overload(bulk lab.Interface, frames [][]byte, sparse, to *labhost.Host, slow *labnet.Bridge, port string) {
	r.Helper()
	probe := sparse.Probe(to.Address)
	probe.Size = harness.BulkSize // a short one could slip into a full queue
	stream := try(sparse.Stream(to, probe, 10*time.Millisecond)).In(r)
	r.OK(stream.Flowing(5))
	try(traffic.Blast(bulk, frames, 2*slowFrames, bulkTime)).In(r)
	r.OK(stream.Flowing(5))
	result := stream.Stop()
	r.Logf("%v, with a median delay of %v", result, slices.Sorted(slices.Values(result.Delays))[len(result.Delays)/2])
	if drops := r.Port(slow.Daemon, port).Drops; result.Lost > 0 || result.Reordered > 0 || drops["queue_full"] == 0 {
		r.Errorf("the sparse stream had %v, and the port dropped %v", result, drops)
	}
}

func TestASparseSourceLosesNothingBesideABulkOne(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		bridges, addresses int
		slowPort, settings string
	}{
		"bare":               {bridges: 1, addresses: 1000, slowPort: "far"},
		"wrapped":            {bridges: 2, addresses: 1000, slowPort: "eth1", settings: "[forwarding]\naliases = false\n"},
		"wrapped in transit": {bridges: 3, addresses: 1000, slowPort: "eth2", settings: "[forwarding]\naliases = false\n"},
		"aliased in transit": {bridges: 3, addresses: 1, slowPort: "eth2"},
		"aliased to a host":  {bridges: 2, addresses: 1, slowPort: "far"},
	} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t)
			hosts := r.withHosts(test.bridges, test.settings, "bulk", "", "far", "")
			first, slow, far := r.Bridges[0], r.Bridges[min(1, test.bridges-1)], hosts["far"]
			if test.slowPort == "eth1" {
				slow = first
			}
			r.OK(slow.Daemon.Reload(slow.Settings+harness.PortSettings(test.slowPort, slowRate)), hosts["bulk"].Greet(far), first.Host.Greet(far))
			frames := harness.Bulk{To: far.Address, From: hosts["bulk"].Address, Protocol: inet.UDP, Flows: 10_000, Addresses: test.addresses}.Frames()
			r.overload(hosts["bulk"].Interface, frames, first.Host, far, slow, test.slowPort)
			if aliased, wrapped := r.Sent(first); test.addresses == 1 && aliased < wrapped {
				t.Errorf("only %d frames were aliased, and %d wrapped", aliased, wrapped)
			}
		})
	}
}

func TestTheBoxLosesNothingBesideAGuestBehindItsLocalPort(t *testing.T) {
	t.Parallel()
	for slowBridge, port := range []string{"eth1", "eth2"} {
		t.Run(port, func(t *testing.T) {
			r := sharedRig(t)
			harness.NeedTun(t)
			name := fmt.Sprint("b", slowBridge+1)
			plan := testbed.Plan{Settings: map[string]string{"b1": withLocalPort}}
			plan.Settings[name] += harness.PortSettings(port, slowRate)
			r.Launch(topology.Mesh(3), plan)
			box, far := try(testbed.HostOn(r.Bridges[0].Box.Interface("br0"))).In(r), r.Bridges[2].Host
			r.OK(box.Greet(far))
			// A kernel bridge would pass its guest's frames to the local port just so.
			frames := harness.Bulk{To: far.Address, From: stranger, Protocol: inet.UDP, Flows: 10_000, Addresses: 1000}.Frames()
			r.overload(box.Interface, frames, box, far, r.Bridges[slowBridge], port)
		})
	}
}

func TestNoPriorityStarvesAnother(t *testing.T) {
	t.Parallel()
	for _, precedence := range []ether.PCP{2, 7} {
		t.Run(fmt.Sprint("precedence ", precedence), func(t *testing.T) {
			r := sharedRig(t)
			hosts := r.withHosts(1, "", "bulk", "", "far", slowRate)
			bulk, lowly, far := hosts["bulk"], r.Bridges[0].Host, hosts["far"]
			r.OK(bulk.Greet(far), lowly.Greet(far))
			// Urgent frames are counted up to each lowly one, and lowly ones from the first urgent one on.
			var urgent, urgentBeside, low atomic.Int64
			try(far.Open(func(frame []byte) {
				switch {
				case len(frame) != harness.BulkSize:
				case ether.Source(frame) == bulk.Address:
					urgent.Add(1)
				case urgent.Load() > 0 && urgent.Load() < slowFrames:
					low.Add(1)
					urgentBeside.Store(urgent.Load())
				}
			})).In(r)
			probe := lowly.Probe(far.Address)
			probe.Size = harness.BulkSize
			defer try(lowly.Stream(far, probe, 5*time.Millisecond)).In(r).Stop()
			frames := harness.Bulk{To: far.Address, From: bulk.Address, Protocol: inet.UDP, Precedence: precedence}.Frames()
			try(traffic.Blast(bulk.Interface, frames, 2*slowFrames, bulkTime)).In(r)
			until(r, "a second of urgent frames", func() (int64, bool) { return urgent.Load(), urgent.Load() >= slowFrames })
			if low.Load() < slowFrames/50 || low.Load() > slowFrames/10 || urgentBeside.Load() < slowFrames*9/10 {
				t.Errorf("%d lowly frames came beside the first %d of %v urgent ones", low.Load(), urgentBeside.Load(), slowFrames)
			}
		})
	}
}
