package forward

import (
	"testing"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func TestAGuestCannotChooseItsSource(t *testing.T) {
	const guest, local, uplink, core, box = 0, 1, 2, 3, 0x0200_0000_0b00
	table := &Table{Self: 2, Ports: []Port{{Edge: true}, {Edge: true, BoxAddress: box}, {}, {Core: true}}}
	sourcesOf := func(port PortID, first ether.Addr, stations int) (origins map[Origin]bool, slots map[uint16]bool) {
		origins, slots = map[Origin]bool{}, map[uint16]bool{}
		for station := range ether.Addr(stations) {
			in := Arrival{Port: port, Bytes: ether.AppendHeader(nil, ether.Broadcast, first+station, 0)}
			v := Verdict{Header: wire.Header{Ingress: 4, SourcePort: 7, Flow: uint8(station)}}
			source := table.SourceOf(&in, &v)
			origins[source.Origin] = true
			slots[source.Slot] = true
		}
		return origins, slots
	}
	taken := map[uint16]string{}
	for _, test := range []struct {
		name            string
		port            PortID
		first           ether.Addr
		stations, slots int
	}{
		{"a guest", guest, 0x0200_0001_0000, 1000, 1},
		{"the box", local, box, 1, 1},
		{"guests behind the local port", local, 0x0200_0001_0000, 1000, lanes},
		{"a switch's stations", uplink, 0x0200_0001_0000, 1000, lanes},
		{"a guest at another bridge", core, 0x0200_0001_0000, 1000, 1},
	} {
		origins, slots := sourcesOf(test.port, test.first, test.stations)
		if len(origins) != 1 || len(slots) != test.slots {
			t.Errorf("%s: %d origins and %d slots", test.name, len(origins), len(slots))
		}
		for slot := range slots {
			if taken[slot] != "" {
				t.Errorf("%s and %s share a slot", test.name, taken[slot])
			}
			taken[slot] = test.name
		}
	}
}

func TestAHeldFrameKeepsItsSource(t *testing.T) {
	table := &Table{Self: 2, Ports: []Port{{Core: true}, {Edge: true}}}
	in := Arrival{Port: 1, Bytes: ether.AppendHeader(nil, 4, 6, 0)}
	v := Verdict{Frame: in.Bytes}
	table.wrap(&in, table.Port(1), &v)
	if live, held := table.SourceOf(&in, &v), table.SourceOf(&Arrival{}, &v); live != held {
		t.Errorf("it was %+v, and is %+v", live, held)
	}
}
