package netns

import (
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

// The host on each box has taken over the address of the box's uplink, as its local port would.
func TestABlockedUplinkDrawsNoFramesFromTheSwitch(t *testing.T) {
	r := sharedRig(t, "ip")
	plan := harness.Settings(fastSTP)
	r.Lay(topology.Ring(3), plan)
	site := r.SilentHost("site")
	ends := []*lab.Interface{&site.Interface}
	for _, b := range r.Bridges {
		uplink := b.AddPort("uplink")
		uplink.Address = b.Host.Address
		ends = append(ends, uplink)
	}
	ports := try(switches.NewUnmanaged(r.Lab, "", 1500, ends...)).In(r)
	r.OK(r.Start(plan))
	r.WaitPort(r.Bridges[0].Daemon, "uplink", api.KindAccess, api.StateForwarding)
	for i, b := range r.Bridges[1:] {
		r.WaitRole(b.Daemon, "uplink", "alternate")
		r.OK(b.Host.Greet(site))
		control := r.Record(ports[2+i], wire.IsControl)
		stream := r.Stream(site, b.Host, site.Probe(b.Host.Address))
		if source := ether.Source(r.WaitFrames(control, 1)[0]); source == b.Host.Address {
			t.Fatalf("%s sends control frames from its host's address", b.Name)
		}
		r.OK(stream.Flowing(100))
		if result := stream.Stop(); result.Lost > 0 {
			t.Errorf("from the site to %s: %v", b.Name, result)
		}
	}
}

func TestALinkThatPassesOnlyItsNICsAddressesBecomesCore(t *testing.T) {
	r := sharedRig(t)
	plan := testbed.Plan{Wiring: switches.Repeated}
	r.Lay(topology.Mesh(2), plan)
	link := r.Links[0]
	switches.RepeaterOf(link).SetFault(harness.Passes(func(from, _ int, frame []byte) bool { return ether.Source(frame) == link.Ends[from].Address }))
	r.OK(r.Start(plan))
	r.WaitPort(r.Bridges[0].Daemon, "eth1", api.KindCore, api.StateForwarding)
	r.EveryoneReaches(r.Hosts())
}
