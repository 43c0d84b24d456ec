package netns

import (
	"strings"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/test/harness"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

// besideOVS is a rig, and a plan in which the bridge x is an Open vSwitch.
func besideOVS(t *testing.T) (*rig, testbed.Plan) {
	t.Helper()
	r := sharedRig(t, switches.OVSPrograms...)
	harness.NeedTun(t)
	return r, testbed.Plan{Software: map[string]testbed.Software{"x": switches.OpenVSwitch}, Settings: map[string]string{}}
}

func (r *rig) waitOVSRole(x *labnet.Bridge, port, want string) {
	r.Helper()
	until(r, want+" on "+port+" of Open vSwitch", func() (string, bool) {
		have := try(switches.OVSControl(x, "--if-exists get port "+port+" rstp_status:rstp_port_role")).In(r)
		return have, have == want
	})
}

func TestALeavingDaemonTellsTheNextSwitch(t *testing.T) {
	t.Parallel()
	// Untold, the switch waits for three hello times after the last BPDU: 4 to 6 s.
	const longestGap = 2 * time.Second
	// A port that only the settings name can be removed by a reload.
	downlink := harness.PortSettings("downlink", "cost = 1")
	for name, leave := range map[string]func(*labnet.Bridge) error{
		"it stops":            func(b *labnet.Bridge) error { return b.Daemon.Stop() },
		"its port is removed": func(b *labnet.Bridge) error { return b.Daemon.Reload(strings.Replace(b.Settings, downlink[1:], "", 1)) },
	} {
		t.Run(name, func(t *testing.T) {
			r, plan := besideOVS(t)
			plan.Settings["transit"] = downlink
			r.Lay(harness.Graph("root -- transit; root -- spare -- x"), plan)
			root := r.Bridge("root")
			transit := r.Bridge("transit")
			x := r.Bridge("x")
			uplink := x.AddPort("uplink")
			r.OK(r.Cable(new(transit.Box.Interface("downlink")), uplink, 1500), r.Start(plan))
			r.waitOVSRole(x, "uplink", "Root")
			r.waitOVSRole(x, "eth1", "Alternate")
			r.WaitPort(r.Bridge("spare").Daemon, "eth2", api.KindAccess, api.StateForwarding)
			r.OK(root.Host.Greet(x.Host))

			stream := r.SlowStream(root.Host, x.Host, root.Host.Probe(x.Host.Address))
			r.OK(stream.Flowing(5), leave(transit), stream.Flowing(20))
			result := stream.Stop()
			t.Log(result)
			if result.Gap > longestGap || result.Duplicates > 0 {
				t.Errorf("want a gap below %v, and nothing twice", longestGap)
			}
			if try(uplink.Link()).In(r).Attrs().OperState.String() != "up" {
				t.Error("the switch lost its carrier, and so needed no telling")
			}
		})
	}
}

// stormLength is the time from the first copy of any probe to the last.
func stormLength(arrivals []labhost.Arrival) time.Duration {
	var copies []time.Time
	seen := map[uint32]bool{}
	for _, arrival := range arrivals {
		if seen[arrival.Sequence] {
			copies = append(copies, arrival.At)
		}
		seen[arrival.Sequence] = true
	}
	if len(copies) == 0 {
		return 0
	}
	return copies[len(copies)-1].Sub(copies[0])
}

// The lost root's information circles between the two, and its cost counts up.
func TestAStormWithOpenVSwitchAfterTheRootIsLostIsShort(t *testing.T) {
	const (
		trials       = 3
		longestStorm = time.Second
	)
	r, plan := besideOVS(t)
	g := harness.Graph("root -- daemon")
	g.Add("x")
	r.Lay(g, plan)
	root := r.Bridge("root")
	daemon := r.Bridge("daemon")
	x := r.Bridge("x")
	r.Hub(daemon.AddPort("one"), x.AddPort("one"))
	// The counting begins only if the switch acts on the first cable's news before it has the second's.
	r.Hub(daemon.AddPort("other"), x.AddPort("other")).SetFaults(func(from, _ int, frame []byte) []byte {
		if from == 0 && ether.Destination(frame) == ether.BridgeGroup {
			time.Sleep(5 * time.Millisecond)
		}
		return frame
	})
	r.OK(r.Start(plan))
	rootCable := r.Links[0].Ends[0]
	for trial := range trials {
		r.OK(rootCable.SetUp(true))
		r.waitTreeRoot(x, root)
		r.OK(root.Host.Greet(x.Host))
		probe := daemon.Host.Probe(ether.Broadcast)
		stream := r.SlowStream(daemon.Host, x.Host, probe)
		// Ports that have just used up their allowance of BPDUs seldom begin to count.
		r.OK(stream.Flowing(200), rootCable.SetUp(false))
		r.Broadcasts(daemon.Host, x.Host, 50)
		r.waitTreeRoot(x, daemon)
		r.waitTreeRoot(daemon, daemon)
		r.OK(stream.Flowing(20))
		result := stream.Stop()
		storm := stormLength(x.Host.Arrivals(probe.Series))
		t.Logf("trial %d: a storm of %v; %v", trial, storm.Round(time.Millisecond), result)
		if storm > longestStorm {
			t.Errorf("want a storm shorter than %v", longestStorm)
		}
	}
}

// waitTreeRoot works with any software.
func (r *rig) waitTreeRoot(at, root *labnet.Bridge) {
	r.Helper()
	until(r, root.Name+" as the root of "+at.Name, func() (ether.Addr, bool) {
		have := r.treeView(at).root
		return have, have == root.ID
	})
}
