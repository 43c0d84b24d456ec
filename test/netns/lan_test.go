package netns

import (
	"fmt"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

const fastSTP = harness.ShortestTimers

func TestTwoDaemonsShareALAN(t *testing.T) {
	t.Parallel()
	for name, options := range map[string]string{
		"a switch with STP":    "stp_state 1 forward_delay 400 max_age 600 hello_time 100 priority 61440",
		"a switch without STP": "",
		"a hub":                switches.PassesHellos + " ageing_time 0",
	} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t, "ip")
			plan := harness.Settings(fastSTP)
			r.Lay(topology.Ring(3), plan)
			far, first, second := r.Bridges[0], r.Bridges[1], r.Bridges[2]
			local := try(labhost.New(r.Lab, "host on the LAN")).In(r)
			try(switches.NewUnmanaged(r.Lab, options, 1500, first.AddPort("lan"), second.AddPort("lan"), &local.Interface)).In(r)
			r.OK(r.Start(plan))
			r.OK(local.Greet(far.Host))
			r.EveryoneReaches(append(r.Hosts(), local))
			r.BroadcastsArriveOnce(append(r.Hosts(), local))
			if name == "a hub" {
				r.WaitNote(first.Daemon, "third party")
			}
			first.Daemon.Kill()
			r.Reach(far.Host, local)
			r.BroadcastsArriveOnce(append(r.Hosts(), local))
		})
	}
}

func TestASecondNeighborMakesAWirePlain(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(fastSTP)
	r.Lay(&topology.Graph{Bridges: topology.Mesh(3).Bridges}, plan)
	try(switches.NewRepeater(r.Lab, 1500, r.Bridges[0].AddPort("lan"), r.Bridges[1].AddPort("lan"), r.Bridges[2].AddPort("lan"))).In(r)
	r.OK(r.Start(plan))
	for _, b := range r.Bridges {
		r.WaitNote(b.Daemon, "more than one other daemon")
	}
	r.EveryoneReaches(r.Hosts())
	r.BroadcastsArriveOnce(r.Hosts())
}

func TestAThirdPartyMakesAWirePlainUntilAReload(t *testing.T) {
	t.Parallel()
	for _, role := range []string{"auto", "core"} {
		t.Run(role, func(t *testing.T) {
			r := sharedRig(t)
			a, b := r.Line(2, testbed.Plan{Wiring: switches.Repeated, Settings: map[string]string{"": harness.PortSettings("eth1", fmt.Sprintf("role = %q", role))}})
			heard := r.Bridges[0]
			until(r, "an end to the link, or a hundred drops", func() (api.Port, bool) {
				r.OK(switches.RepeaterOf(r.Links[0]).Inject(0, sized(ether.Broadcast, 60)))
				port := r.Port(heard.Daemon, "eth1")
				return port, port.Kind != api.KindCore || port.Drops["bare_on_core"] > 100
			})
			if role == "auto" {
				r.WaitNote(heard.Daemon, stranger.String())
				r.WaitPort(r.Bridges[1].Daemon, "eth1", api.KindAccess, api.StateForwarding)
				r.OK(a.Greet(b), heard.Daemon.Reload(heard.Settings))
			}
			r.WaitPort(r.Bridges[1].Daemon, "eth1", api.KindCore, api.StateForwarding)
			r.OK(a.Greet(b))
		})
	}
}

func TestALearningSwitchInsideACoreLink(t *testing.T) {
	r := sharedRig(t, "ip")
	r.Launch(topology.Ring(4), testbed.Plan{Wiring: switches.Switched})
	for range 2 {
		r.EveryoneReaches(r.Hosts())
		r.BroadcastsArriveOnce(r.Hosts())
	}
	r.OK(r.Settle())
}

func TestACorePortCabledToAnAccessPort(t *testing.T) {
	r := sharedRig(t)
	plan := testbed.Plan{Settings: map[string]string{"b1": harness.PortSettings("eth1", `role = "core"`), "b2": harness.PortSettings("eth1", `role = "access"`)}}
	r.Lay(topology.Mesh(2), plan)
	r.OK(r.Start(plan))
	r.WaitNote(r.Bridges[0].Daemon, `its role is "core"`)
	r.WaitNote(r.Bridges[1].Daemon, "hears the daemon b1")
	r.WaitPort(r.Bridges[1].Daemon, "eth1", api.KindAccess, api.StateForwarding)
	r.OK(r.Bridges[1].Host.Send(sized(ether.Broadcast, 60)))
	r.WaitDrops(r.Bridges[0].Daemon, "eth1", "bare_on_core", 1)
}

func TestADuplicateIDIsRefusedByName(t *testing.T) {
	r := sharedRig(t)
	g := topology.Mesh(2)
	g.Bridges[1].ID = g.Bridges[0].ID
	r.Lay(g, testbed.Plan{})
	r.OK(r.Start(testbed.Plan{}))
	r.WaitNote(r.Bridges[0].Daemon, "b2 has this bridge's ID")
	r.WaitPort(r.Bridges[1].Daemon, "eth1", api.KindClosed, api.StateDiscarding)
}

func TestBPDUsLostInOneDirectionOpenNoLoop(t *testing.T) {
	t.Parallel()
	for name, keys := range map[string]string{"dispute": "", "loop guard": "loop_guard = true"} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t)
			plan := testbed.Plan{Wiring: switches.Repeated, Settings: map[string]string{"": fastSTP + harness.PortSettings("eth*", `role = "access"; `+keys)}}
			r.Lay(topology.Ring(3), plan)
			r.OK(r.Start(plan))
			r.EveryoneReaches(r.Hosts())
			designated, blocked, link := r.Bridges[1], r.Bridges[2], r.Links[1]
			until(r, "an alternate port", func() (api.Port, bool) { p := r.Port(blocked.Daemon, "eth1"); return p, p.Role == "alternate" })
			stream, check := r.stormWatch(r.Bridges[0].Host, blocked.Host)
			switches.RepeaterOf(link).SetFault(func(from, _ int, frame []byte) []byte {
				if from == 0 && ether.Destination(frame) == ether.BridgeGroup {
					return nil
				}
				return frame
			})
			if keys == "" {
				r.WaitPort(blocked.Daemon, "eth1", api.KindAccess, api.StateForwarding)
			} else {
				r.WaitNote(blocked.Daemon, "loop guard")
			}
			r.OK(stream.Flowing(1000))
			check()
			if one, other := r.Port(designated.Daemon, "eth2"), r.Port(blocked.Daemon, "eth1"); one.State == api.StateForwarding && other.State == api.StateForwarding {
				t.Error("both ends forward")
			}
		})
	}
}

func TestBPDUGuardAndRootGuard(t *testing.T) {
	t.Parallel()
	for guard, note := range map[string]string{"bpdu_guard": "BPDU guard", "root_guard": "root guard"} {
		t.Run(guard, func(t *testing.T) {
			r := sharedRig(t)
			plan := testbed.Plan{Settings: map[string]string{"": harness.PortSettings("eth1", `role = "access"`), "b2": harness.PortSettings("eth1", guard+" = true")}}
			r.Lay(topology.Mesh(2), plan)
			r.OK(r.Start(plan))
			guarded := r.Bridges[1]
			r.WaitNote(guarded.Daemon, note)
			if port, status := r.Port(guarded.Daemon, "eth1"), r.Status(guarded.Daemon); port.State != api.StateDiscarding || status.RootID != guarded.ID {
				t.Errorf("the port is %s and the root %v", port.State, status.RootID)
			}
		})
	}
}
