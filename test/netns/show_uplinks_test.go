package netns

import (
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/labnet"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
)

func TestEveryOutputFollowsTheOpenUplink(t *testing.T) {
	t.Parallel()
	site := harness.NewSite(t, harness.Setup{Boxes: 3, Kind: harness.ClassicSTP})
	site.Boot()
	site.WaitUplinks()
	r := &rig{site.Rig}
	first, second, third := site.Boxes[0], site.Boxes[1], site.Boxes[2]
	exports := func(b *labnet.Bridge, series ...string) {
		r.Helper()
		_, page := r.fetch(b.Box, "/metrics")
		r.Contains(page, series...)
	}

	r.comesToSay(third.Daemon, "show status", "Gateway b1, at cost 20000 from the root", "Uplinks open b1 eth3", "Uplinks waiting b3 eth3 and b2 eth3")
	r.comesToSay(third.Daemon, "show topology", "b1 eth3 open 20000 switch 1", "b3 eth3 waiting 20000 switch 1", "The gateway is b1.", "priority 4096) is outside")
	r.comesToSay(third.Daemon, "show topology --dot", `xlabel="gateway"`, "priority=4096, switch=managed, style=filled, peripheries=2", `"b1" -- "switch 1"`)
	drawn := try(topology.ParseDOT([]byte(try(third.Daemon.Command("show", "topology", "--dot")).In(r)))).In(r)
	if len(drawn.Links) != 6 || drawn.Bridges[3].Switch != api.ManagedSwitch || len(drawn.LeftOut) > 0 {
		t.Errorf("as a topology file the drawing is %+v", drawn)
	}
	r.comesToSay(third.Daemon, "show ports", "waiting uplink)")
	r.comesToSay(third.Daemon, "show events", "uplink the uplink b1 eth3 is open", "gateway the gateway is now b1")
	exports(first, "bridged_is_gateway 1", "bridged_is_root 0", `bridged_port_uplink_state{port="eth3",state="open"} 1`)
	exports(second, "bridged_is_gateway 0", "bridged_outer_path_cost 20000", `bridged_port_uplink_state{port="eth3",state="waiting"} 1`)

	site.Plug(false, site.Uplinks[0])
	r.comesToSay(third.Daemon, "show status", "Gateway b2,", "Uplinks open b2 eth3", "Uplinks waiting b3 eth3", "Uplinks down b1 eth3")
	r.comesToSay(third.Daemon, "show events", "the uplink b1 eth3 is down", "the uplink b2 eth3 is open", "the gateway is now b2")
	r.comesToSay(first.Daemon, "show ports", "eth3 down (uplink)")
	r.Contains(third.Daemon.Output(), "uplinks changed", "gateway changed")
	exports(first, `bridged_port_uplink_state{port="eth3",state="down"} 1`, `bridged_port_kind{kind="down",port="eth3"} 1`)
}

func TestBothEndsShowABackupLinkThatOneHasAskedFor(t *testing.T) {
	r := sharedRig(t)
	r.Launch(harness.Graph("b1 -- b2"), harness.Settings(""))
	near, far := r.Bridges[0], r.Bridges[1]
	r.comesToSay(far.Daemon, "show topology", "b1 eth1 b2 eth1 tree 1")
	try(near.Daemon.Command("port", "set", "eth1", "backup=true")).In(r)
	for _, b := range r.Bridges {
		r.comesToSay(b.Daemon, "show topology", "b1 eth1 b2 eth1 tree (backup)")
		r.comesToSay(b.Daemon, "show topology --dot", "backup=true")
		r.comesToSay(b.Daemon, "show neighbors", "eth1 tree (backup)")
		r.comesToSay(b.Daemon, "show ports", "eth1 core (backup link)")
		_, page := r.fetch(b.Box, "/metrics")
		r.Contains(page, `bridged_port_backup_link{port="eth1"} 1`)
	}
}
