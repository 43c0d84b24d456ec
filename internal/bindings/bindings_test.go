package bindings

import (
	"testing"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

func entry(station int, port uint16, at mono.Time) Entry {
	return Entry{Key: Key{Binding: inet.Binding{Station: ether.Addr(station)}}, Port: port, At: at}
}

func (t *Table) of(station int) []Entry {
	return t.Search(func(c inet.Binding) bool { return c.Station == ether.Addr(station) })
}

func TestAFloodOfBindingsCostsOnlyItsOwnPortItsOldest(t *testing.T) {
	var table Table
	table.Hear(entry(1, 0, 0))
	for i := 2; i < 2*Capacity; i++ {
		table.Hear(entry(i, 5, mono.Time(i)))
		table.Hear(entry(2, 5, mono.Time(i)))
	}
	all := table.Search(func(inet.Binding) bool { return true })
	if len(all) != Capacity || len(table.of(1)) != 1 || len(table.of(2)) != 1 || len(table.of(3)) != 0 || all[len(all)-1].Station != 1 {
		t.Errorf("%d are kept; of the quiet port %v, the renewed %v, and the oldest %v", len(all), table.of(1), table.of(2), table.of(3))
	}
}

func TestABindingFollowsItsStationAndGoesWithItsPort(t *testing.T) {
	var table Table
	table.Hear(entry(1, 0, 1))
	table.Hear(entry(1, 3, 2))
	table.Forget(0)
	table.Forget(9)
	if got := table.of(1); len(got) != 1 || got[0] != entry(1, 3, 2) {
		t.Errorf("got %v", got)
	}
	table.Forget(3)
	if got := table.of(1); len(got) != 0 || len(table.byKey) != 0 {
		t.Errorf("got %v", got)
	}
}
