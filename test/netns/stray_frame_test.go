package netns

import (
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

func TestALinkIsCoreAgainOnceAStraySenderHasAgedOut(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Ring(3), testbed.Plan{Wiring: switches.Repeated, Settings: map[string]string{"": "fdb.ageing_time = 2\n"}})
	link := r.Links[0]
	d, name := link.Bridges[0].Daemon, link.Ends[0].Name
	stray := labhost.Probe{To: ether.Broadcast, From: stranger}.Frame(1)
	speak := func() api.Port {
		r.OK(switches.RepeaterOf(link).Inject(0, stray))
		return r.Port(d, name)
	}
	until(r, "a plain link", func() (api.Port, bool) {
		port := speak()
		return port, port.Kind == api.KindAccess && port.State == api.StateForwarding
	})

	// It stays so while the sender goes on.
	since, losses := r.Status(d).UptimeSeconds, r.Port(d, name).NeighborLosses
	until(r, "more than the ageing time", func() (api.Port, bool) {
		port := speak()
		if port.Kind != api.KindAccess || port.NeighborLosses != losses {
			t.Fatalf("beside a third party the port is %+v", port)
		}
		return port, r.Status(d).UptimeSeconds > since+2
	})

	r.WaitPort(d, name, api.KindCore, api.StateForwarding)
	r.OK(r.Settle())
	r.BroadcastsArriveOnce(r.Hosts())
	for _, b := range link.Bridges {
		r.WaitHealthy(b.Daemon)
	}
}
