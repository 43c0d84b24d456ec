package forward

import (
	"slices"
	"testing"

	"bridged/fdb"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func broadcast(source ether.Addr, kind ether.Type, first ...byte) []byte {
	return slices.Concat(ether.AppendHeader(nil, ether.Broadcast, source, kind), first, make([]byte, 46))
}

func TestAWaitingUplinkNamesTheSendersOfItsBroadcasts(t *testing.T) {
	var tagged ether.VLANSet
	tagged.Add(20)
	waiting := Port{Sampled: true, Carrier: true, PVID: 10, Tagged: &tagged}
	looped, open, unsampled := waiting, waiting, waiting
	looped.Looped = true
	open.Mode = Bare
	unsampled.Sampled = false
	arp := broadcast(near, ether.TypeARP)
	probe := wire.LoopProbe{Origin: beside, VLAN: 10}
	for name, c := range map[string]struct {
		port  Port
		frame []byte
		drop  Reason
		want  fdb.Key
	}{
		"untagged":        {waiting, arp, PortClosed, fdb.MakeKey(10, uint64(near))},
		"tagged":          {waiting, broadcast(near, ether.TypeCTag, 0, 20, 8, 6), PortClosed, fdb.MakeKey(20, uint64(near))},
		"closed for loop": {looped, arp, Loop, fdb.MakeKey(10, uint64(near))},
		"in another VLAN": {waiting, broadcast(near, ether.TypeCTag, 0, 30, 8, 6), PortClosed, 0},
		"unicast":         {waiting, ipFrame(ether.TypeARP), PortClosed, 0},
		"from no station": {waiting, broadcast(ether.Broadcast, ether.TypeARP), PortClosed, 0},
		"an announcement": {waiting, broadcast(near, ether.TypeRARP), PortClosed, 0},
		"a loop probe":    {waiting, probe.Frame(near, false), PortClosed, 0},
		"on an open port": {open, arp, NoDrop, 0},
		"on no uplink":    {unsampled, arp, PortClosed, 0},
	} {
		table, stations := triangle()
		table.Ports[hostPort] = c.port
		var v Verdict
		in := Arrival{Bytes: c.frame}
		table.Decide(stations, &in, &v)
		var got fdb.Key
		if v.Notice == NoticeSample {
			got = v.Event(&in).Station
		}
		if got != c.want || v.Drop != c.drop {
			t.Errorf("%s: the sample is %x and the drop %v, want %x and %v", name, got, v.Drop, c.want, c.drop)
		}
	}
}

func TestABridgeThatSamplesLearnsFromFloodsWithoutAnOpenAccessPort(t *testing.T) {
	for _, samples := range []bool{false, true} {
		table, stations := triangle()
		table.BarePorts = nil
		table.Samples = samples
		var v Verdict
		flood := wrap(wire.Header{Way: wire.WayFlood, Destination: wire.FloodAddress, Ingress: above}, above, broadcast(near, ether.TypeARP))
		table.Decide(stations, &Arrival{Port: upPort, Bytes: flood}, &v)
		if _, known := stations.Lookup(stationKey(0, near)); known != samples || v.Drop != NoPorts {
			t.Errorf("with Samples = %v the sender is known: %v, and the drop is %v", samples, known, v.Drop)
		}
	}
}
