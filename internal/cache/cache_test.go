package cache

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"bridged/internal/forward"
)

func TestOnlyAPlainVerdictWithOneWayOutCanBeRepeated(t *testing.T) {
	one := []forward.PortID{1}
	for name, c := range map[string]struct {
		verdict forward.Verdict
		want    Miss
	}{
		"known unicast":       {forward.Verdict{Bare: one}, noMiss},
		"a flood to one port": {forward.Verdict{Bare: one, Flooded: true}, Flooded},
		"two ways out":        {forward.Verdict{Bare: one, Wrapped: one}, Flooded},
		"a drop":              {forward.Verdict{Drop: forward.VLANFiltered}, Undelivered},
		"news for the daemon": {forward.Verdict{Bare: one, Notice: forward.NoticeStranger}, Undelivered},
		"a policed stream":    {forward.Verdict{Bare: one, Reserved: true}, Reserved},
		"ARP":                 {forward.Verdict{Bare: one, Resolves: true}, Exception},
		"a station has moved": {forward.Verdict{Bare: one, Moved: true}, New},
	} {
		if got := missOf(&forward.Arrival{}, &c.verdict); got != c.want {
			t.Errorf("%s: %q, want %q", name, got, c.want)
		}
	}
}

func TestAStationLeadsToJustTheEntriesThatStillDependOnIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, station := newStore(), dependency{station: 1}
		entries := make([]entry, 5)
		var want []*entry
		for _, i := range rapid.SliceOf(rapid.IntRange(0, len(entries)-1)).Draw(t, "entries that come or go") {
			e := &entries[i]
			if at := slices.Index(want, e); at >= 0 {
				s.unlink(&e.links[0], station)
				want = slices.Delete(want, at, at+1)
			} else {
				s.link(&e.links[0], e, station)
				want = slices.Insert(want, 0, e)
			}
			var got []*entry
			for l := s.links[station]; l != nil; l = l.next {
				got = append(got, l.entry)
			}
			if !slices.Equal(got, want) || len(s.links) != min(len(want), 1) {
				t.Fatalf("%d entries are listed, want %d", len(got), len(want))
			}
		}
	})
}

func TestTheLastEntriesAreKeptForPortsThatHoldFew(t *testing.T) {
	c := &Cache{store: store{entries: make([]*entry, Capacity+1-spareEntries)}}
	for range 1000 {
		c.shares.add(1)
	}
	if c.makeRoom(1) || !c.shares.refuses(1) {
		t.Error("the fullest port has got a spare entry")
	}
	if !c.makeRoom(2) || c.shares.refuses(2) {
		t.Error("a port without entries has got none")
	}
}
