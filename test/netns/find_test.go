package netns

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
	"bridged/test/harness"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

// talk has two hosts resolve each other's address, as their kernels do.
func (r *rig) talk(from, to *labhost.Host, address netip.Addr) {
	r.Helper()
	r.Transfer(from.Box, to.Box, address, 1)
}

func TestFindNamesBridgePortAndVLANAndSendsNothingToHosts(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(2, "", "near", "pvid = 10", "far", `pvid = 10; description = "rack 3"`)
	d, near, far := r.Bridges[0].Daemon, hosts["near"], hosts["far"]
	r.talk(near, far, far.IPv4)
	r.talk(near, far, far.IPv6)
	isFromABridge := func(frame []byte) bool {
		_, isLoopProbe := wire.ParseLoopProbe(frame)
		_, _, isTestProbe := labhost.ReadProbe(frame)
		source := ether.Source(frame)
		return source != near.Address && source != far.Address && !isLoopProbe && !isTestProbe && !ether.Destination(frame).IsLinkLocal()
	}
	strays := r.Record(far.Interface, isFromABridge)
	for _, target := range []fmt.Stringer{far.IPv4, far.IPv6, far.Address} {
		r.says(d, fmt.Sprint("find ", target), far.Address.String(), far.IPv4.String(), far.IPv6.String(), "10 b2 far (rack 3)")
	}
	r.says(r.Bridges[1].Daemon, fmt.Sprint("find ", near.IPv4), "10 b1 near")
	for command, want := range map[string]string{
		"find 192.0.2.250":                    "no bridge has heard of 192.0.2.250",
		"find --vlan 20 " + far.IPv4.String(): "no bridge has heard of " + far.IPv4.String() + " in VLAN 20",
		"find server":                         `"server" is no IP address or MAC address`,
	} {
		if output, err := d.Command(strings.Fields(command)...); err == nil || !strings.Contains(output, want) {
			t.Errorf("%s says: %s", command, output)
		}
	}
	r.Drain(near, far)
	if strays.Count() > 0 {
		t.Errorf("the host got %x", strays.All())
	}
	r.says(d, "show fdb --vlan 10 --mac "+far.Address.String(), far.Address.String()+" 10 - b2")
	r.says(d, "show fdb --port near --mac "+far.Address.String(), "No station matches")
}

func TestAnAddressIsLearnedFromAnAnswerThatTheCacheCouldHaveCarried(t *testing.T) {
	r := cachedRig(t)
	hosts := r.withHosts(1, "", "a", "", "b", "")
	bridge, a, b := r.Bridges[0], hosts["a"], hosts["b"]
	r.OK(a.Greet(b))
	address := netip.MustParseAddr("192.0.2.77")
	answer := append(ether.AppendHeader(nil, b.Address, a.Address, ether.TypeARP), 0, 1, 8, 0, 6, 4, 0, 2)
	answer = append(append(a.Address.Append(answer), address.AsSlice()...), make([]byte, 28)...)
	defer r.cachedStream(a, b, a.Probe(b.Address), bridge).Stop()
	r.OK(a.Send(answer))
	r.comesToSay(bridge.Daemon, "find 192.0.2.77", "b1 a")
}

func (r *rig) trace(d *lab.Daemon, arguments string) (trace api.Trace) {
	r.Helper()
	r.OK(json.Unmarshal([]byte(try(d.Command(strings.Fields("trace --json "+arguments)...)).In(r)), &trace))
	return trace
}

func pathOf(trace api.Trace) string {
	var steps []string
	for _, hop := range trace.Hops {
		steps = append(steps, strings.TrimSpace(hop.Bridge+" "+hop.Way))
	}
	return strings.Join(steps, ", ")
}

func TestTraceFindsAHostsVLANAndFollowsItsChange(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(2, "", "near", "pvid = 10", "far", "pvid = 10")
	first, last, near, far := r.Bridges[0].Daemon, r.Bridges[1].Daemon, hosts["near"], hosts["far"]
	r.talk(near, far, far.IPv4)
	for _, target := range []fmt.Stringer{far.Address, far.IPv4} {
		if trace := r.trace(first, target.String()); trace.VLAN != 10 || trace.Hops[1].Out != "far" || len(trace.Remarks) > 0 {
			t.Errorf("to %v: %+v", target, trace)
		}
	}
	r.says(first, "port set near pvid=20", "20")
	r.says(last, "port set far pvid=20", "20")
	r.OK(near.Greet(far))
	for _, target := range []fmt.Stringer{far.Address, far.IPv4} {
		if trace := r.trace(first, target.String()); trace.VLAN != 20 || trace.Hops[1].Out != "far" {
			t.Errorf("to %v after the change: %+v", target, trace)
		}
	}
	until(r, "a trace to a host that is not known here", func() (string, bool) { // its kernel may speak at any time
		r.says(first, "fdb flush", "Forgot")
		output := try(first.Command("trace", far.IPv4.String())).In(r)
		return output, len(harness.Lacking(output, "b2 eth1 far", "frames to it are flooded until it answers")) == 0
	})
	r.says(first, "trace b2 --set 8", "--set is from 0 to 7")
	r.says(first, "show vlans", "20 near -", "every VLAN, since they have no pvid or tagged: host", "carry every VLAN: eth1")
}

func TestTraceFollowsAReservation(t *testing.T) {
	r := sharedRig(t)
	a, b := r.reservedRing()
	r.reserve(a, b, "60M", 1)
	r.reserve(a, b, "60M", 2)
	r.waitReservations(a.Daemon, "active[b1 b2] active[b1 b5 b4 b3 b2]")
	target := b.Host.Address.String()
	if got := pathOf(r.trace(a.Daemon, target+" --pcp 2")); got != "b1 reserved, b5 reserved, b4 reserved, b3 reserved, b2" {
		t.Errorf("the reserved path is %s", got)
	}
	if got := pathOf(r.trace(a.Daemon, target+" --pcp 2 --from "+stranger.String())); got != "b1 balanced, b2" {
		t.Errorf("another station's path is %s", got)
	}
	r.says(a.Daemon, "trace "+target, "b1 - eth1 balanced", "--pcp 2 shows it")
}

func TestTraceTakesTheSetOfItsVLAN(t *testing.T) {
	r := sharedRig(t)
	r.Launch(harness.Graph("b1 -- b2; b1 -- b2"), harness.Settings("[forwarding]\nspread = \"vlan\""))
	from, to := r.Bridges[0], r.Bridges[1]
	exits := map[string]bool{}
	for vlan := ether.VLAN(1); vlan <= 8; vlan++ {
		try(to.Host.Reach(from.Host, to.Host.Probe(ether.Broadcast, labhost.Tag(0, vlan)))).In(r)
		out := r.trace(from.Daemon, fmt.Sprint(to.Host.Address, " --vlan ", vlan)).Hops[0].Out
		exits[out] = true
		probe := from.Host.Probe(to.Host.Address, labhost.Tag(0, vlan))
		probe.Size = 777
		crossed := r.Record(to.Box.Interface(out), func(frame []byte) bool { return len(frame) > 700 && len(frame) < 900 })
		try(from.Host.Reach(to.Host, probe)).In(r)
		r.WaitFrames(crossed, 1)
	}
	if len(exits) != 2 {
		t.Errorf("the VLANs leave by %v", exits)
	}
}

func TestTraceWithASizeFindsWhereLargeFramesEnd(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(3, testbed.Plan{Wiring: switches.Repeated})
	r.OK(a.Greet(b))
	d, target := r.Bridges[0].Daemon, b.Address.String()
	until(r, "the links' full MTU", func() (api.Trace, bool) {
		trace := r.trace(d, target+" --size 1500")
		return trace, len(trace.Hops) == 3 && len(trace.Remarks) == 0
	})
	r.says(d, "trace "+target+" --size 1501", "the path stops at b3: 1501 bytes are too big for host, whose MTU is 1500")
	r.Contains(try(d.Command("trace", "b3", "--size=65535")).In(r), "leave b1 on eth1 in pieces", "leave b2 on eth2 in pieces")
	r.says(d, "trace b3 --size 65536", "--size is at most 65535")
	r.SetAliases(r.Bridges[0], false)
	r.says(d, "trace b3 --size 1500", "leave b1 on eth1 in pieces")
	// The link's own probes pass, so the daemons know nothing of it.
	switches.RepeaterOf(r.Links[1]).SetFault(harness.Passes(func(_, _ int, frame []byte) bool { return len(frame) < 1000 || wire.IsControl(frame) }))
	r.says(d, "trace b3 --size 1500", "the path stops at b2: 1500 bytes are lost on the way to the next bridge, although small frames arrive")
}

func TestShowMulticastListsListeners(t *testing.T) {
	r := sharedRig(t)
	hosts := r.filtering("listener", "")
	r.OK(hosts["listener"].Send(igmpv2(hosts["listener"], inet.IGMPv2Report, someGroup)))
	r.comesToSay(r.Bridges[0].Daemon, "show multicast", "IGMP source their listeners", someGroup.String()+" - listener")
}
