package fdb

import "testing"

func TestAReservedAddressStaysWhereItBelongs(t *testing.T) {
	const own, stranger, foreignVLAN = 0x0200_0000_0001, 0x0200_0000_0002, 20
	home, guest := Local(0), Local(1)
	table := New(16)
	expect := func(when string, key Key, want Location) {
		t.Helper()
		if at, known := table.Lookup(key); !known || at != want {
			t.Errorf("%s the station is at %x (known: %v)", when, at, known)
		}
	}
	table.Learn(MakeKey(0, own), guest, 1, 0)
	table.Reserve(Reservation{Addresses: []uint64{own}, At: home, InVLAN: func(vlan uint16) bool { return vlan != foreignVLAN }})
	expect("after the reservation", MakeKey(0, own), home)

	key := MakeKey(10, own)
	for _, at := range []Location{guest, Remote(7, 1, true)} {
		if heard := table.Learn(key, at, 2, 0); heard != (Outcome{Before: home, WasKnown: true}) {
			t.Errorf("the outcome is %+v", heard)
		}
		table.Place(key, at, 2)
		table.Remove(key, func(Location) bool { return true })
		expect("after a claim", key, home)
	}
	for _, free := range []Key{MakeKey(foreignVLAN, own), MakeKey(10, stranger)} {
		table.Learn(free, guest, 2, 0)
		expect("outside the reservation", free, guest)
	}
	table.Reserve(Reservation{})
	table.Learn(key, guest, 3, 0)
	expect("after its end", key, guest)
}
