package forward

import (
	"testing"

	"bridged/fdb"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func TestADryRunChangesNothing(t *testing.T) {
	table, stations := triangle()
	in := Arrival{Port: hostPort, Bytes: ipFrame(ether.TypeARP), IsDryRun: true}
	var v Verdict
	table.Decide(stations, &in, &v)
	if _, learned := stations.Lookup(stationKey(0, near)); learned || !v.Moved {
		t.Errorf("an unknown source was learned: %v, and shown as a move: %v", learned, v.Moved)
	}
	stations.Pin(stationKey(0, near), fdb.Local(uint16(hostPort)))
	table.Decide(stations, &in, &v)
	if v.Moved || v.Drop != NoDrop {
		t.Errorf("a pinned source gave %+v", v)
	}
	meter := &Meter{}
	table.Streams = map[wire.Flow]*Stream{{From: near, To: far, PCP: wire.AnyPCP}: {Egress: beside, Rate: 1e6, Meter: meter}}
	table.Decide(stations, &in, &v)
	if v.Drop != Policed || meter.paidAt.Load() != 0 {
		t.Errorf("a reserved frame gave %v, and was charged %d", v.Drop, meter.paidAt.Load())
	}
}

func TestAChangeConcernsOnlyTheFramesThatItCould(t *testing.T) {
	for name, test := range map[string]struct {
		change         func(*Table)
		local, outward bool
	}{
		"a lease":        {change: func(t *Table) { t.Expires++ }},
		"a guest":        {change: func(t *Table) { t.Ports = append(t.Ports, Port{Mode: Bare}); t.BarePorts = append(t.BarePorts, 4) }},
		"a listener":     {change: func(t *Table) { t.Multicast = nil }},
		"one host's":     {local: true, change: func(t *Table) { t.Ports[otherPort].PVID = 5 }},
		"the way in":     {local: true, outward: true, change: func(t *Table) { t.Ports[hostPort].Mirrored = true }},
		"another link":   {outward: true, change: func(t *Table) { t.Ports[upPort].Mode = Closed }},
		"a member":       {outward: true, change: func(t *Table) { t.Members[above].Free.Hops++ }},
		"the link state": {outward: true, change: func(t *Table) { t.Digest++ }},
		"a reservation":  {local: true, outward: true, change: func(t *Table) { t.Streams = map[wire.Flow]*Stream{{}: {}} }},
	} {
		old, _ := triangle()
		changed, _ := triangle()
		test.change(changed)
		c := changed.ChangeFrom(old)
		if local, outward := c.Concerns(hostPort, otherPort), c.Concerns(hostPort, crossPort); local != test.local || outward != test.outward {
			t.Errorf("%s concerns local frames: %v, and those that leave: %v", name, local, outward)
		}
		if c.IsNone() && (test.local || test.outward) {
			t.Errorf("%s passes for no change", name)
		}
	}
}
