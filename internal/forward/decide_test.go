package forward

import (
	"slices"
	"testing"

	"bridged/fdb"
	"bridged/hlmac"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/policy"
)

const (
	self, above, beside ether.Addr = 0x0200_0000_0002, 0x0200_0000_0001, 0x0200_0000_0003
	near, far           ether.Addr = 0x0a00_0000_0001, 0x0a00_0000_0002

	hostPort, otherPort, upPort, crossPort PortID = 0, 1, 2, 3
)

// triangle is one corner of a ring of three, with two hosts' ports.
func triangle() (*Table, *fdb.Table) {
	stations := fdb.New(16)
	stations.Learn(stationKey(0, far), fdb.Remote(uint64(beside), 0, true), 0, 0)
	return &Table{
		Expires: 10, Self: self, Parent: upPort, Depth: 1, Node: hlmac.Node{Prefix: hlmac.Prefix{Address: 1 << 44, Length: 2}, Width: 2},
		Ports:     []Port{{Mode: Bare, PCP: 3}, {Mode: Bare}, {Mode: Tree, Core: true, Neighbor: above}, {Mode: Cross, Core: true, Neighbor: beside}},
		BarePorts: []PortID{hostPort, otherPort}, TreePorts: []PortID{upPort},
		Members: map[ether.Addr]*Member{
			above:  {Tree: Hop{upPort, 1}, Free: Hop{upPort, 1}},
			beside: {Address: 2 << 44, Tree: Hop{upPort, 2}, Free: Hop{crossPort, 1}},
		},
		ShortPaths: policy.ShortHURP, TreeHops: policy.DefaultTreeHops(), Multicast: &Multicast{},
	}, stations
}

func ipFrame(kind ether.Type, first ...byte) []byte {
	return slices.Concat(ether.AppendHeader(nil, far, near, kind), first, make([]byte, 46))
}

func wrap(h wire.Header, source ether.Addr, payload []byte) []byte {
	frame := make([]byte, wire.MaxOverhead)
	h.Kind = max(h.Kind, wire.KindData)
	h.HopLimit = 9
	return append(frame[:h.Put(frame, source, len(payload))], payload...)
}

func TestPriorityComesFromTagThenDSCPThenPort(t *testing.T) {
	for want, frame := range map[ether.PCP][]byte{
		5: ipFrame(ether.TypeIPv4, 0x45, 0xb8), 1: ipFrame(ether.TypeIPv6, 0x62, 0x00), 3: ipFrame(ether.TypeARP),
		2: ipFrame(ether.TypeCTag, 0x40, 0, 8, 0, 0x45, 0xb8), 6: ipFrame(ether.TypeSTag, 0xc0, 9),
	} {
		table, stations := triangle()
		var v Verdict
		table.Decide(stations, &Arrival{Bytes: frame}, &v)
		if out := map[bool]PortID{true: upPort, false: crossPort}[want == 1]; v.Header.Class.PCP() != want || !slices.Equal(v.Wrapped, []PortID{out}) {
			t.Errorf("want PCP %d, got %d on %v", want, v.Header.Class.PCP(), v.Wrapped)
		}
	}
}

func TestNothingIsForwardedOnceTheLeaseHasRunOut(t *testing.T) {
	table, stations := triangle()
	var v Verdict
	table.Decide(stations, &Arrival{Bytes: ipFrame(ether.TypeARP), Now: table.Expires}, &v)
	if v.Drop != LeaseExpired || len(v.Wrapped) > 0 {
		t.Errorf("got %+v", v)
	}
}

func TestWrappedFrames(t *testing.T) {
	toBeside := wire.Header{Ingress: above, Egress: beside, Destination: ether.Addr(hlmac.Address(2 << 44).MAC()), Way: wire.WayHURP, Guard: 2}
	with := func(change func(*wire.Header)) wire.Header { h := toBeside; change(&h); return h }
	for name, test := range map[string]struct {
		header  wire.Header
		in      PortID
		drop    Reason
		wrapped []PortID
	}{
		"goes on while it gets closer":      {toBeside, upPort, NoDrop, []PortID{crossPort}},
		"steps down when it does not":       {with(func(h *wire.Header) { h.Guard = 1 }), upPort, NoDrop, []PortID{upPort}},
		"steps down from an unknown way":    {with(func(h *wire.Header) { h.Way, h.Guard = 99, 0 }), upPort, NoDrop, []PortID{crossPort}},
		"never goes up the tree after down": {with(func(h *wire.Header) { h.Way, h.Flags, h.Guard = wire.WayTree, wire.FlagLeftTree, 127 }), upPort, NoRoute, nil},
		"stays in its island":               {with(func(h *wire.Header) { h.Island = 1 }), upPort, OtherIsland, nil},
		"floods only from its ingress":      {wire.Header{Ingress: beside}, crossPort, WrongTreePort, nil},
	} {
		table, stations := triangle()
		var v Verdict
		table.Decide(stations, &Arrival{Port: test.in, Bytes: wrap(test.header, table.Ports[test.in].Neighbor, ipFrame(ether.TypeARP))}, &v)
		if _, learned := stations.Lookup(stationKey(0, near)); v.Drop != test.drop || !slices.Equal(v.Wrapped, test.wrapped) || learned {
			t.Errorf("%s: dropped for %v, sent on %v, learned %v", name, v.Drop, v.Wrapped, learned)
		}
	}
}

func TestAnEgressWithoutTheStationFloodsAndTheIngressForgets(t *testing.T) {
	table, stations := triangle()
	var v Verdict
	header := wire.Header{Ingress: beside, Egress: self, Way: wire.WayHURP}
	stations.Flush(fdb.Location.IsRemote)
	table.Decide(stations, &Arrival{Port: crossPort, Bytes: wrap(header, beside, ipFrame(ether.TypeARP))}, &v)
	if len(v.Bare) != 2 || v.Header.Kind != wire.KindForget || v.Header.Egress != beside || len(v.Wrapped) != 1 || ether.ReadAddr(v.Payload) != far {
		t.Fatalf("got %+v", v)
	}
	header.Kind = wire.KindForget
	stations.Place(stationKey(0, far), fdb.Remote(uint64(beside), 0, true), 0)
	for _, header.Ingress = range []ether.Addr{above, beside} {
		table.Decide(stations, &Arrival{Port: crossPort, Bytes: wrap(header, beside, far.Append(nil))}, &v)
		if _, known := stations.Lookup(stationKey(0, far)); known != (header.Ingress == above) {
			t.Errorf("known %v after a notice from %v", known, header.Ingress)
		}
	}
}

func FuzzDecide(f *testing.F) {
	f.Add(uint8(hostPort), ipFrame(ether.TypeIPv6, 0x60))
	f.Add(uint8(hostPort), slices.Concat(ether.AppendHeader(nil, 0x0100_5e00_0001, near, ether.TypeIPv4), []byte{0x45}, make([]byte, 40)))
	f.Add(uint8(upPort), wrap(wire.Header{Ingress: above}, above, ipFrame(ether.TypeCTag)))
	f.Add(uint8(crossPort), wrap(wire.Header{Ingress: beside, Egress: self, Way: wire.WayTree}, beside, ipFrame(ether.TypeIPv4, 0x45)))
	f.Fuzz(func(t *testing.T, in uint8, frame []byte) {
		table, stations := triangle()
		var v Verdict
		table.Decide(stations, &Arrival{Port: PortID(in % 5), Bytes: frame}, &v)
		if v.Drop == NoDrop && v.Notice != NoticeControl && v.Notice != NoticeAway && !v.Reassemble && len(v.Bare)+len(v.Wrapped) == 0 && v.Header.Kind <= wire.KindData {
			t.Error("the frame vanished without a reason")
		}
		for _, out := range v.Bare {
			Retag(v.Frame, v.Class, &Port{PVID: 5}, make([]byte, MaxRetagged))
			if out == PortID(in%5) || table.Ports[out].Mode != Bare {
				t.Errorf("sent bare on port %d", out)
			}
		}
	})
}

func TestAFrameFollowsItsStationAndTeachesNobody(t *testing.T) {
	table, stations := triangle()
	var v Verdict
	header := wire.Header{Kind: wire.KindTunnelled, Ingress: above, Egress: self, Way: wire.WayHURP}
	table.Decide(stations, &Arrival{Port: upPort, Bytes: wrap(header, above, ipFrame(ether.TypeARP))}, &v)
	if _, learned := stations.Lookup(stationKey(0, near)); learned || v.Header.Egress != beside || v.Header.Kind != wire.KindTunnelled+1 || len(v.Bare) > 0 {
		t.Errorf("learned %v; %+v", learned, v)
	}
	table.Ports = append(table.Ports, Port{Medium: true, Core: true, Address: self}, Port{Mode: Cross, Core: true, Shared: true, Device: 4, Neighbor: beside})
	for kind, want := range map[wire.Kind]Notice{wire.KindData: NoticeOverheard, wire.KindTunnelled: NoNotice} {
		header = wire.Header{Kind: kind, Receiver: above, Ingress: beside, Way: wire.WayTree}
		table.Decide(stations, &Arrival{Port: 4, Bytes: wrap(header, beside, ipFrame(ether.TypeARP))}, &v)
		if v.Notice != want || v.Drop != Overheard {
			t.Errorf("kind %d was overheard as %+v", kind, v)
		}
	}
}

func TestAWrappedFrameOnAPortThatIsStartingOverBlamesNoRole(t *testing.T) {
	for undecided, want := range map[bool]Reason{true: PortClosed, false: WrappedOnAccess} {
		table, stations := triangle()
		table.Ports[upPort] = Port{Undecided: undecided}
		var v Verdict
		table.Decide(stations, &Arrival{Port: upPort, Bytes: wrap(wire.Header{}, above, ipFrame(ether.TypeARP))}, &v)
		if v.Drop != want {
			t.Errorf("want %v, got %v", want, v.Drop)
		}
	}
}

func BenchmarkDecide(b *testing.B) {
	packet := ipFrame(ether.TypeIPv4, 0x45, 0xb8)
	group := slices.Concat(ether.AppendHeader(nil, 0x0100_5e00_0001, near, ether.TypeIPv4), packet[ether.HeaderLen:])
	transit := wire.Header{Ingress: above, Egress: beside, Way: wire.WayHURP, Guard: 2}
	for name, in := range map[string]Arrival{
		"ingress":   {Port: hostPort, Bytes: packet},
		"multicast": {Port: hostPort, Bytes: group},
		"transit":   {Port: upPort, Bytes: wrap(transit, above, packet)},
	} {
		b.Run(name, func(b *testing.B) {
			table, stations := triangle()
			var v Verdict
			for b.Loop() {
				table.Decide(stations, &in, &v)
			}
			if len(v.Wrapped) != 1 {
				b.Fatalf("the frame was not passed on: %+v", v)
			}
		})
	}
}
