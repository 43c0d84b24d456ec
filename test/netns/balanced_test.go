package netns

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"testing"

	"bridged/internal/admin/rpc"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

// udpFrame is a datagram, or with a fragment field a part of one, whose last bytes are a number.
func udpFrame(a, b *labhost.Host, from, to, fragment uint16, number uint32) []byte {
	be := binary.BigEndian
	return slices.Concat(ether.AppendHeader(nil, b.Address, a.Address, ether.TypeIPv4), []byte{0x45, 0, 0, 46, 0, 0}, be.AppendUint16(nil, fragment),
		[]byte{1, byte(inet.UDP), 0, 0}, a.IPv4.AsSlice(), b.IPv4.AsSlice(), be.AppendUint16(be.AppendUint16(nil, from), to), make([]byte, 18), be.AppendUint32(nil, number))
}

func isTestDatagram(frame []byte) bool {
	packet, isIP := inet.Parse(frame)
	return isIP && packet.Protocol == inet.UDP && !packet.IsV6
}

// carries reports whether a frame from one end of a core link is a host's frame, in either form.
func carries(frame []byte, from lab.Interface, sent []byte) bool {
	if labnet.IsAliased(frame, from) {
		_, network := ether.Network(sent)
		return slices.Equal(frame[ether.TypeOffset:], sent[network-2:])
	}
	inner, _ := new(wire.Header).Parse(frame)
	return slices.Equal(inner, sent)
}

// linksUsed sends frames from one bridge's host to another's, and returns on which links the receiver got how many.
func (r *rig) linksUsed(a, b *labnet.Bridge, frames [][]byte) map[int]int {
	r.Helper()
	recorders := map[int]*harness.Recorder{}
	for i, link := range r.Links {
		if side := slices.Index(link.Bridges[:], b); side >= 0 {
			recorders[i] = r.Record(link.Ends[side], func(frame []byte) bool {
				return slices.ContainsFunc(frames, func(sent []byte) bool { return carries(frame, link.Ends[1-side], sent) })
			})
			defer recorders[i].Close()
		}
	}
	for _, frame := range frames {
		r.OK(a.Host.Send(frame))
	}
	return until(r, "every frame on a link", func() (map[int]int, bool) {
		used, total := map[int]int{}, 0
		for i, rec := range recorders {
			if n := len(rec.All()); n > 0 {
				used[i], total = n, total+n
			}
		}
		return used, total == len(frames)
	})
}

func many(count int, frame func(i uint16) []byte) (frames [][]byte) {
	for i := range uint16(count) {
		frames = append(frames, frame(i))
	}
	return frames
}

func flows(a, b *labnet.Bridge) [][]byte {
	return many(200, func(i uint16) []byte { return udpFrame(a.Host, b.Host, 40000+i, 9, 0, 0) })
}

func TestTwoLeavesUseFourSpines(t *testing.T) {
	r := sharedRig(t)
	r.Launch(r.sample("two-leaves-four-spines"), testbed.Plan{Untouched: true, OnlyIDs: true})
	a, b := r.Bridge("leaf1"), r.Bridge("leaf2")
	r.OK(a.Host.Greet(b.Host))
	route := try(lab.Ask(a.Daemon, rpc.GetRoutes)).In(r).Routes[0]
	if got := fmt.Sprint(route.Name, slices.Sorted(slices.Values(route.BalancedPorts))); got != "leaf2[eth1 eth1 eth2 eth2 eth3 eth3 eth4 eth4]" {
		t.Errorf("the sets are %s", got)
	}
	if used := r.linksUsed(a, b, flows(a, b)); len(used) != 4 || slices.Min(slices.Collect(maps.Values(used))) < 30 {
		t.Errorf("200 flows took the links %v", used)
	}
	for port := range uint16(8) {
		there := r.linksUsed(a, b, many(5, func(i uint16) []byte { return udpFrame(a.Host, b.Host, port, 9, 0, uint32(i)) }))
		back := r.linksUsed(b, a, [][]byte{udpFrame(b.Host, a.Host, 9, port, 0, 0)})
		// A spine's links to the two leaves are four apart.
		if spine := slices.Collect(maps.Keys(back))[0]; there[spine+4] != 5 {
			t.Errorf("a flow took the links %v, and back %v", there, back)
		}
	}
	const moreFragments = 0x2000
	if used := r.linksUsed(a, b, many(20, func(i uint16) []byte { return udpFrame(a.Host, b.Host, 77*i, i, moreFragments|i, 0) })); len(used) != 1 {
		t.Errorf("the fragments of a datagram took the links %v", used)
	}

	drawn := try(topology.ParseDOT([]byte(try(a.Daemon.Command("show", "topology", "--dot")).In(r)))).In(r)
	if len(drawn.Bridges) != 6 || len(drawn.Links) != 8 {
		t.Errorf("the drawing has %+v", drawn)
	}
	r.Contains(try(a.Daemon.Command("show", "topology")).In(r), "spine1 eth1 leaf1 eth1 tree 2000 0 ")
}

func TestAFlowIsNeverReordered(t *testing.T) {
	for _, workers := range []int{1, 4} {
		t.Run(fmt.Sprint(workers, " workers"), func(t *testing.T) { flowsStayInOrder(newRig(t), workers) })
	}
}

func flowsStayInOrder(r *rig, workers int) {
	r.Launch(r.sample("two-leaves-four-spines"), harness.Settings(fmt.Sprint("workers = ", workers)))
	a, b := r.Bridge("leaf1").Host, r.Bridge("leaf2").Host
	r.OK(a.Greet(b))
	got, next := r.Record(b.Interface, isTestDatagram), map[uint16]uint32{}
	for number := range uint32(500) {
		for flow := range uint16(32) {
			r.OK(a.Send(udpFrame(a, b, flow, 9, 0, number)))
		}
		r.WaitFrames(got, 32*(int(number)-20))
	}
	for _, frame := range r.WaitFrames(got, 32*500) {
		flow, number := binary.BigEndian.Uint16(frame[34:]), binary.BigEndian.Uint32(frame[56:])
		if number != next[flow] {
			r.Fatalf("flow %d has frame %d where %d is due", flow, number, next[flow])
		}
		next[flow]++
	}
}

func TestParallelCablesShareTheLoadBySpread(t *testing.T) {
	t.Parallel()
	for spread, want := range map[string][3]int{"flow": {2, 1, 1}, "pair": {1, 2, 1}, "vlan": {1, 1, 2}} {
		t.Run(spread, func(t *testing.T) {
			r := sharedRig(t)
			r.Launch(harness.Graph("a -- b; a -- b"), harness.Settings(fmt.Sprintf("forwarding.spread = %q", spread)))
			a, b := r.Bridges[0], r.Bridges[1]
			for vlan := range ether.VLAN(20) {
				try(b.Host.Reach(a.Host, b.Host.Probe(a.Host.Address, labhost.Tag(0, vlan)))).In(r)
			}
			datagram := udpFrame(a.Host, b.Host, 1, 9, 0, 0)
			pairs := many(20, func(i uint16) []byte {
				return slices.Concat(datagram[:ether.AddrLen], (stranger + ether.Addr(i)).Append(nil), datagram[ether.TypeOffset:])
			})
			vlans := many(20, func(i uint16) []byte {
				return slices.Insert(slices.Clone(datagram), ether.TypeOffset, 0x81, 0, 0, byte(i))
			})
			if got := [3]int{len(r.linksUsed(a, b, flows(a, b))), len(r.linksUsed(a, b, pairs)), len(r.linksUsed(a, b, vlans))}; got != want {
				t.Errorf("flows, pairs and VLANs took %v links, want %v", got, want)
			}
		})
	}
}

func TestBiasMovesLoadWithoutLengtheningAPath(t *testing.T) {
	r := sharedRig(t)
	r.Launch(harness.Graph("a -- x -- b; a -- y -- b"), testbed.Plan{})
	a, b, x := r.Bridge("a"), r.Bridge("b"), r.Bridge("x")
	r.EveryoneReaches(r.Hosts())
	if used := r.linksUsed(a, b, flows(a, b)); len(used) != 2 {
		t.Fatalf("without bias the flows took the links %v", used)
	}
	r.OK(a.Daemon.Reload(a.Settings+harness.PortSettings("eth1", "bias = 1000")), r.Settle())
	if around, direct := r.linksUsed(a, b, flows(a, b)), r.linksUsed(a, x, flows(a, x)); around[3] != 200 || direct[0] != 200 {
		t.Errorf("with bias the flows took the links %v, and those to the neighbour %v", around, direct)
	}
}

func TestAMismatchOfPathSetsIsNamedAndHarmless(t *testing.T) {
	r := sharedRig(t)
	plan := testbed.Plan{Settings: map[string]string{"b3": "forwarding.path_sets = 4"}}
	r.Lay(topology.Ring(5), plan)
	r.OK(r.Start(plan))
	r.WaitNote(r.Bridges[0].Daemon, "b3 has path_sets = 4")
	r.EveryoneReaches(r.Hosts())
	observer := try(r.Observe()).In(r)
	if path := try(observer.Path(r.Bridges[2], r.Bridges[3], 0)).In(r); len(path) != 1 || path[0].Header.Way != wire.WayHURP {
		t.Errorf("the frame went %+v", path)
	}
}
