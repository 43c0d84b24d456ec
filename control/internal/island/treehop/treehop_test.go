package treehop

import (
	"cmp"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

var self = wire.Member{ID: 5, Boot: 1}

var someMembers = rapid.SliceOf(rapid.Custom(func(t *rapid.T) wire.Member {
	return wire.Member{
		ID:      ether.Addr(rapid.IntRange(1, 12).Draw(t, "id")),
		Boot:    rapid.Uint64Max(2).Draw(t, "boot"),
		Version: rapid.Uint32Max(2).Draw(t, "version"),
		Hops:    rapid.SampledFrom([]uint8{0, 1, maxHops - 1, maxHops, 255}).Draw(t, "hops"),
	}
}))

func drawLinks(t *rapid.T) (links []TreeLink) {
	for link := range rapid.IntRange(0, 4).Draw(t, "links") {
		n := &Neighbor{}
		n.Receive(&wire.Records{Members: someMembers.Draw(t, "members")})
		links = append(links, TreeLink{Link: link, Neighbor: n})
	}
	return links
}

func buildBySorting(links []TreeLink) (directory Directory, hasTwin bool) {
	directory = Directory{{Member: self, Link: NoLink}}
	for _, link := range links {
		for _, member := range link.Neighbor.heard {
			member.Hops++
			hasTwin = hasTwin || member.ID == self.ID && member.Boot < self.Boot
			if member.ID != self.ID && member.Hops > 0 && member.Hops <= maxHops {
				directory = append(directory, Entry{Member: member, Link: link.Link})
			}
		}
	}
	slices.SortStableFunc(directory, func(a, b Entry) int {
		return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.Boot, b.Boot), cmp.Compare(b.Version, a.Version), cmp.Compare(a.Hops, b.Hops))
	})
	return slices.CompactFunc(directory, func(a, b Entry) bool { return a.ID == b.ID }), hasTwin
}

func TestMergingGivesWhatSortingWould(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		links := drawLinks(t)
		got, twin := Build(self, links)
		want, hasTwin := buildBySorting(links)
		if !slices.Equal(got, want) || hasTwin != (twin != nil) {
			t.Fatalf("got %v and the twin %v, want %v", got, twin, want)
		}
	})
}

func TestANeighborKnowsAllThatIsNotBehindIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const link = 1
		var here, there Neighbor
		for range 5 {
			directory, _ := Build(self, drawLinks(t))
			var records wire.Records
			here.Tell(&records, directory, link)
			there.Receive(&records)
			var want []wire.Member
			for _, entry := range directory {
				if entry.Link != link {
					want = append(want, entry.Member)
				}
			}
			if !slices.Equal(there.heard, want) {
				t.Fatalf("it knows %v, want %v", there.heard, want)
			}
		}
	})
}
