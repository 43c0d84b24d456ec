package forward

import (
	"slices"
	"testing"
	"time"

	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func broadcastFrom(source ether.Addr, last byte) []byte {
	return append(ether.AppendHeader(nil, ether.Broadcast, source, ether.TypeARP), 1, 2, 3, last)
}

func TestOnlyAMembersProbeInItsOwnVLANEndsHere(t *testing.T) {
	for name, c := range map[string]struct {
		origin ether.Addr
		vlan   ether.VLAN
		looped bool
		notice Notice
		drop   Reason
	}{
		"our own":                        {origin: self, vlan: 10, notice: NoticeLoopProbe},
		"a member's":                     {origin: above, vlan: 10, notice: NoticeLoopProbe},
		"a member's, on a closed port":   {origin: above, vlan: 10, looped: true, notice: NoticeLoopProbe},
		"from another VLAN":              {origin: above, vlan: 20},
		"a stranger's":                   {origin: far, vlan: 10, notice: NoticeForeignProbe},
		"a stranger's, on a closed port": {origin: far, vlan: 10, looped: true, drop: Loop},
	} {
		table, stations := triangle()
		table.Ports[hostPort].PVID = 10
		table.Ports[hostPort].Looped = c.looped
		probe := wire.LoopProbe{Origin: c.origin, VLAN: c.vlan, Nonce: 1}
		var v Verdict
		table.Decide(stations, &Arrival{Bytes: probe.Frame(near, false)}, &v)
		isData := c.notice != NoticeLoopProbe && c.drop == NoDrop
		if v.Notice != c.notice || v.Drop != c.drop || isData != (len(v.Wrapped) > 0) {
			t.Errorf("%s: got %+v", name, v)
		}
	}
}

func TestBPDUGuardKeepsAHostFromAnnouncingChanges(t *testing.T) {
	for guarded, want := range map[bool]Notice{false: NoticeForeignChange, true: NoticeForeignProbe} {
		table, stations := triangle()
		table.Ports[hostPort].BPDUGuard = guarded
		probe := wire.LoopProbe{Origin: far, Nonce: wire.ChangeNonce}
		var v Verdict
		table.Decide(stations, &Arrival{Bytes: probe.Frame(near, false)}, &v)
		if v.Notice != want {
			t.Errorf("with the guard %v the notice is %v, want %v", guarded, v.Notice, want)
		}
	}
}

func TestAStationThatIsKnownElsewhereIsASymptom(t *testing.T) {
	table, stations := triangle()
	stations.Pin(stationKey(0, self), fdb.Local(uint16(otherPort)))
	for source, want := range map[ether.Addr]bool{near: false, far: true, self: true} {
		var v Verdict
		in := Arrival{Bytes: broadcastFrom(source, 0)}
		table.Decide(stations, &in, &v)
		if got := new(Symptoms).Show(&in, &v); got != want {
			t.Errorf("%v is a symptom: %v", source, got)
		}
	}
}

func TestAFloodThatKeepsReturningIsASymptom(t *testing.T) {
	for name, c := range map[string]struct {
		pause  time.Duration
		change byte
		want   []int
	}{
		"the same, fast":   {pause: time.Millisecond, want: []int{2}},
		"the same, slowly": {pause: time.Second},
		"others":           {pause: time.Millisecond, change: 1},
	} {
		table, stations := triangle()
		table.Expires = mono.Never
		var symptoms Symptoms
		var shown []int
		for i := range 10 {
			var v Verdict
			in := Arrival{Bytes: broadcastFrom(near, byte(i)*c.change), Now: mono.Time(i) * mono.Time(c.pause)}
			table.Decide(stations, &in, &v)
			if symptoms.Show(&in, &v) {
				shown = append(shown, i)
			}
		}
		if !slices.Equal(shown, c.want) {
			t.Errorf("%s: frames %v were symptoms", name, shown)
		}
	}
}

func TestAReflectingPortDropsEchoesAndStillTakesAStationThatMoves(t *testing.T) {
	table, stations := triangle()
	table.Expires = mono.Never
	table.Ports[hostPort].Reflects = true
	for _, c := range []struct {
		after time.Duration
		want  Reason
	}{{after: time.Second, want: Reflected}, {after: 2 * time.Second, want: NoDrop}} {
		var v Verdict
		table.Decide(stations, &Arrival{Bytes: broadcastFrom(far, 0), Now: mono.Time(c.after)}, &v)
		if v.Drop != c.want {
			t.Errorf("%v after it was heard elsewhere, its frame is dropped as %v", c.after, v.Drop)
		}
	}
}

func TestBPDUGuardHearsOfTreesInVLANsThatThePortLacks(t *testing.T) {
	for _, group := range []ether.Addr{ether.PerVLANGroup, ether.BridgeGroup} {
		table, stations := triangle()
		table.Ports[hostPort].PVID = 10
		table.Ports[hostPort].BPDUGuard = true
		frame := append(ether.AppendHeader(nil, group, near, ether.TypeCTag), 0, 20, 0, 50)
		var v Verdict
		table.Decide(stations, &Arrival{Bytes: frame}, &v)
		if v.Notice != NoticeOtherTree {
			t.Errorf("a frame for %v gives %+v", group, v)
		}
	}
}

func TestAnEchoIsKnownAfterItsSourceHasBeenFlushed(t *testing.T) {
	table, stations := triangle()
	table.Expires = mono.Time(Lease)
	uplink := PortID(len(table.Ports))
	table.Ports = append(table.Ports, Port{Mode: Bare, Reflects: true, Departures: &Departures{}})
	table.BarePorts = append(table.BarePorts, uplink)
	decide := func(in PortID, source ether.Addr) Reason {
		var v Verdict
		table.Decide(stations, &Arrival{Port: in, Bytes: broadcastFrom(source, 0), Now: table.Expires.Add(-Lease)}, &v)
		return v.Drop
	}
	decide(hostPort, near)
	stations.Flush(func(fdb.Location) bool { return true })
	if echo, other := decide(uplink, near), decide(uplink, far); echo != Reflected || other != NoDrop {
		t.Errorf("the echo is dropped as %v, and another station's frame as %v", echo, other)
	}
	table.Expires = table.Expires.Add(2 * time.Second)
	if moved := decide(uplink, near); moved != NoDrop {
		t.Errorf("2 s later the station's frame is dropped as %v", moved)
	}
}

// A member floods the probe of a bridge that its directory lacks.
func TestAProbeThatComesBackWrappedEndsHere(t *testing.T) {
	table, stations := triangle()
	probe := wire.LoopProbe{Origin: self, Nonce: 1}
	header := wire.Header{Way: wire.WayFlood, Destination: wire.FloodAddress, Ingress: above, SourcePort: 7}
	in := Arrival{Port: upPort, Bytes: wrap(header, above, probe.Frame(near, false))}
	var v Verdict
	table.Decide(stations, &in, &v)
	event := v.Event(&in)
	if event.Notice != NoticeLoopProbe || event.Header.Ingress != above || event.Header.SourcePort != 7 || len(v.Bare) > 0 {
		t.Errorf("got %+v", v)
	}
}
