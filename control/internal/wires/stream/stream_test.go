package stream

import (
	"cmp"
	"maps"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func routeID(r wire.Route) ether.Addr { return r.To }

func changes(told, want []wire.Route) (put []wire.Route, gone []ether.Addr) {
	for before, after := range Diff(told, want, func(r *wire.Route) ether.Addr { return r.To }) {
		switch {
		case after == nil:
			gone = append(gone, before.To)
		case before == nil || *before != *after:
			put = append(put, *after)
		}
	}
	return put, gone
}

func TestAMirrorHoldsWhatAMapWould(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		someIDs := rapid.SliceOf(rapid.Map(rapid.IntRange(0, 40), func(id int) ether.Addr { return ether.Addr(id) }))
		var heard []wire.Route
		naive := map[ether.Addr]wire.Route{}
		for round := range uint8(10) {
			gone := someIDs.Draw(t, "gone")
			for _, id := range gone {
				delete(naive, id)
			}
			var put []wire.Route
			for i, id := range someIDs.Draw(t, "put") {
				naive[id] = wire.Route{To: id, Metric: uint64(i), Hops: round}
				put = append(put, naive[id])
			}
			Apply(&heard, put, gone, routeID)
			want := slices.SortedFunc(maps.Values(naive), func(a, b wire.Route) int { return cmp.Compare(a.To, b.To) })
			if !slices.Equal(heard, want) {
				t.Fatalf("got %v, want %v", heard, want)
			}
		}
	})
}

func TestAMirrorCatchesUpOverALossyLink(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var sender, receiver Stream
		var want, told, heard []wire.Route
		exchange := func(arrives func() bool) {
			if sender.Idle() {
				var records wire.Records
				records.Routes, records.RoutesGone = changes(told, want)
				sender.Queue(&records)
				told = want
			}
			for _, body := range sender.Due() {
				if sequence, records, _ := wire.ParseUpdate(body); arrives() && receiver.Accept(sequence) {
					Apply(&heard, records.Routes, records.RoutesGone, routeID)
				}
			}
			if hello := sender.Tell(); arrives() {
				receiver.Hear(hello)
			}
			if hello := receiver.Tell(); arrives() {
				sender.Hear(hello)
			}
		}
		for round := range rapid.Uint8Max(8).Draw(t, "rounds") {
			want = nil
			for id, step := 0, rapid.IntRange(1, 900).Draw(t, "step"); id < wire.MaxBridges; id += step {
				route := wire.Route{To: ether.Addr(id)}
				route.Hops = round / 2
				want = append(want, route)
			}
			exchange(func() bool { return rapid.IntRange(0, 9).Draw(t, "fate") < 7 })
		}
		for range 10 {
			exchange(func() bool { return true })
		}
		if !slices.Equal(heard, want) || len(sender.queue) > 0 {
			t.Fatalf("%d of %d entries arrived, and %d updates wait", len(heard), len(want), len(sender.queue))
		}
	})
}

func TestAMirrorHasALimit(t *testing.T) {
	var heard, many []wire.Route
	for id := range ether.Addr(wire.MaxBridges + 1) {
		many = append(many, wire.Route{To: id})
	}
	if Apply(&heard, many, nil, routeID) || len(heard) != wire.MaxBridges {
		t.Errorf("%d entries were taken", len(heard))
	}
}
