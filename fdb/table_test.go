package fdb

import (
	"maps"
	"sync"
	"testing"

	"pgregory.net/rapid"
)

func TestAgreesWithAMap(t *testing.T) {
	keys := rapid.Custom(func(t *rapid.T) Key {
		return MakeKey(rapid.Uint16Max(1).Draw(t, "vlan"), rapid.Uint64Max(7).Draw(t, "address"))
	})
	places := rapid.SampledFrom([]Location{Local(0), Local(1), Remote(9, 1, true), Remote(9, 1, false)})
	rapid.Check(t, func(t *rapid.T) {
		table, model, now := New(16), map[Key]Station{}, uint32(0)
		t.Repeat(map[string]func(*rapid.T){
			"learn": func(t *rapid.T) {
				key, at := keys.Draw(t, "key"), places.Draw(t, "at")
				now++
				before, wasKnown := model[key]
				known, want := before.Location, Outcome{}
				if !wasKnown || known&^static != at {
					want = Outcome{Before: known, WasKnown: wasKnown, Changed: !known.IsStatic() && !known.IsAway()}
				}
				if got := table.Learn(key, at, now, 0); got != want {
					t.Fatalf("Learn gave %+v", got)
				}
				if want.Changed || want == (Outcome{}) {
					model[key] = Station{key, at | known&static, now}
				}
			},
			"place": func(t *rapid.T) {
				key, at := keys.Draw(t, "key"), places.Draw(t, "at")
				if table.Place(key, at, now); !model[key].Location.IsStatic() {
					model[key] = Station{key, at, now}
				}
			},
			"leave": func(t *rapid.T) {
				from := places.Draw(t, "from")
				table.Relocate(from, Away(0, false))
				for key, station := range model {
					if station.Location == from {
						model[key] = Station{key, Away(0, false), station.Seen}
					}
				}
			},
			"pin": func(t *rapid.T) {
				key := keys.Draw(t, "key")
				table.Pin(key, Local(1))
				model[key] = Station{key, Local(1) | static, 0}
			},
			"remove": func(t *rapid.T) {
				key := keys.Draw(t, "key")
				table.Remove(key, func(Location) bool { return true })
				delete(model, key)
			},
			"flush": func(t *rapid.T) {
				at := places.Draw(t, "at")
				table.Flush(func(l Location) bool { return l == at })
				maps.DeleteFunc(model, func(_ Key, s Station) bool { return s.Location == at })
			},
			"expire": func(*rapid.T) {
				table.Expire(now, 3)
				maps.DeleteFunc(model, func(_ Key, s Station) bool { return !s.Location.IsStatic() && now-s.Seen > 3 })
			},
			"": func(t *rapid.T) {
				got := map[Key]Station{}
				for _, station := range table.Stations() {
					got[station.Key] = station
					if at, ok := table.Lookup(station.Key); !ok || at != station.Location {
						t.Fatalf("%x is listed but not found", station.Key)
					}
				}
				inUse := map[uint16]bool{}
				for key := range model {
					inUse[key.VLAN()] = true
				}
				for _, vlan := range []uint16{0, 1, 2, 1 << 12} {
					if table.HasVLAN(vlan) != inUse[vlan] {
						t.Fatalf("HasVLAN(%d) is wrong for %v", vlan, model)
					}
				}
				if !maps.Equal(got, model) || table.Usage().Stations != len(model) {
					t.Fatalf("table has %v, want %v", got, model)
				}
			},
		})
	})
}

func TestAFloodOfAddressesEvictsOnlyItsOwn(t *testing.T) {
	table := New(1000)
	for i := range uint64(300) {
		table.Learn(MakeKey(0, i), Remote(7, uint16(i%3), true), 0, 0)
	}
	for i := range uint64(100_000) {
		table.Learn(MakeKey(1, i), Remote(7, 3, true), 5, 0)
	}
	for i := range uint64(300) {
		if _, ok := table.Lookup(MakeKey(0, i)); !ok {
			t.Fatalf("station %d of a quiet port was evicted", i)
		}
	}
	if got, want := table.Usage(), (Usage{1000, 1000, 99_300}); got != want {
		t.Errorf("usage is %+v, want %+v", got, want)
	}
}

func TestLimitRefusesNewcomersAndForgetsTheirOldPlace(t *testing.T) {
	table, first, second := New(8), MakeKey(0, 1), MakeKey(0, 2)
	table.Learn(second, Local(2), 0, 0)
	if table.Learn(first, Local(1), 0, 1).OverLimit || !table.Learn(second, Local(1), 0, 1).OverLimit || table.Learn(first, Local(1), 1, 1).OverLimit {
		t.Error("a limit of one must admit just the first station")
	}
	if at, ok := table.Lookup(second); ok {
		t.Errorf("the refused station is still at port %d", at.Port())
	}
}

func TestReadersNeverMissDuringChurn(t *testing.T) {
	table, steady := New(4), MakeKey(0, 1)
	table.Learn(steady, Local(1), 0, 0)
	var writer sync.WaitGroup
	defer writer.Wait()
	writer.Go(func() {
		for i := range uint64(100_000) {
			table.Learn(MakeKey(1, i), Local(2), 0, 0)
		}
	})
	for range 300_000 {
		if at, ok := table.Lookup(steady); !ok || at != Local(1) {
			t.Fatalf("lookup gave %x, %v", at, ok)
		}
	}
}
