package ecmp

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// candidate is a path with all that ranks it.
type candidate struct {
	links          []int
	cost, counts   uint64
	bridges, names []uint64
}

// rank enumerates every simple path between two bridges, best first.
func rank(g Graph, counts []uint64, mask uint64, from, to int) (all []candidate) {
	var extend func(at int, visited []int, c candidate)
	extend = func(at int, visited []int, c candidate) {
		c.bridges = slices.Sorted(slices.Values(append(slices.Clone(c.bridges), g.Bridges[at].ID^mask)))
		if at == to {
			all = append(all, c)
			return
		}
		for i, l := range g.Links {
			if other := l.A + l.B - at; (l.A == at || l.B == at) && !slices.Contains(visited, other) {
				next := candidate{append(slices.Clone(c.links), i), c.cost + uint64(l.Cost), c.counts + counts[i], c.bridges, append(slices.Clone(c.names), l.ID^mask)}
				extend(other, append(slices.Clone(visited), other), next)
			}
		}
	}
	extend(from, []int{from}, candidate{})
	slices.SortFunc(all, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(a.cost, b.cost), cmp.Compare(len(a.links), len(b.links)), cmp.Compare(a.counts, b.counts),
			slices.Compare(a.bridges, b.bridges), slices.Compare(a.names, b.names))
	})
	return all
}

func compute(t interface{ Fatal(...any) }, g Graph, o Options) *Paths {
	paths, err := Compute(context.Background(), g, o)
	if err != nil {
		t.Fatal(err)
	}
	return paths
}

// numbered builds bridges with the IDs 1 to n, joined in pairs.
func numbered(n int, pairs ...int) (g Graph) {
	for id := range uint64(n) {
		g.Bridges = append(g.Bridges, Bridge{ID: id + 1})
	}
	for ends := range slices.Chunk(pairs, 2) {
		g.Links = append(g.Links, Link{A: ends[0] - 1, B: ends[1] - 1, ID: uint64(len(g.Links)), Cost: 1})
	}
	return g
}

func TestThePapersExample(t *testing.T) {
	g := numbered(6, 1, 2, 1, 5, 2, 3, 2, 6, 5, 3, 5, 6, 3, 4, 6, 4)
	g.Bridges[0].Weight, g.Bridges[3].Weight = 1, 1 // the example counts only the pair 1 and 4
	paths, counts := compute(t, g, Options{Sets: 3, Weighted: true}), make([]uint64, len(g.Links))
	for set, want := range []string{
		"[1 2 3 4]=0 [1 2 4 6]=0 [1 3 4 5]=0 [1 4 5 6]=0 ",
		"[1 4 5 6]=0 [1 2 4 6]=1 [1 3 4 5]=1 [1 2 3 4]=3 ",
		"[1 2 4 6]=2 [1 3 4 5]=2 [1 2 3 4]=3 [1 4 5 6]=3 ",
	} {
		ranking, got := rank(g, counts, 0, 0, 3)[:4], ""
		for _, c := range ranking {
			got += fmt.Sprintf("%v=%d ", c.bridges, c.counts)
		}
		if chosen := paths.Path(set, 0, 3); got != want || !slices.Equal(chosen, ranking[0].links) {
			t.Errorf("pass %d ranks %sand chooses the links %v; want %s", set+1, got, chosen, want)
		}
		counts = paths.Counts(set)
	}
}

func TestEachOfFourSpinesGetsTwoOfEightPaths(t *testing.T) {
	paths := compute(t, numbered(6, 5, 1, 5, 2, 5, 3, 5, 4, 6, 1, 6, 2, 6, 3, 6, 4), Options{Sets: 8})
	var through [4]int
	for set := range 8 {
		through[paths.Next(set, 4, 5)]++
	}
	if through != [4]int{2, 2, 2, 2} {
		t.Errorf("got %v", through)
	}
}

func drawGraph(t *rapid.T) (g Graph, o Options) {
	for _, id := range rapid.SliceOfNDistinct(rapid.Uint64Max(255), 2, 7, rapid.ID).Draw(t, "IDs") {
		g.Bridges = append(g.Bridges, Bridge{id, rapid.Uint32Max(3).Draw(t, "weight")})
	}
	ends, maxCost := rapid.IntRange(0, len(g.Bridges)-1), rapid.Uint32Range(1, 3).Draw(t, "highest cost")
	for _, id := range rapid.SliceOfNDistinct(rapid.Uint64Max(255), 4, 14, rapid.ID).Draw(t, "link IDs") {
		g.Links = append(g.Links, Link{ends.Draw(t, "a"), ends.Draw(t, "b"), id, rapid.Uint32Range(1, maxCost).Draw(t, "cost"), rapid.Uint32Max(2).Draw(t, "bias") / 2 * 5})
	}
	return g, Options{Sets: rapid.IntRange(1, MaxSets).Draw(t, "sets"), Weighted: rapid.Bool().Draw(t, "weighted"), Masked: rapid.IntRange(0, 3).Draw(t, "masked") == 3}
}

// Path follows each bridge's own next hop, so agreeing with the enumeration for
// all ordered pairs also shows that every part of a path is the chosen path.
func TestAgreesWithEnumeration(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, o := drawGraph(t)
		paths, counts := compute(t, g, o), make([]uint64, len(g.Links))
		for i, l := range g.Links {
			counts[i] = uint64(l.Bias)
		}
		for set := range o.Sets {
			frozen, mask := slices.Clone(counts), uint64(0)
			if o.Masked {
				frozen, mask = make([]uint64, len(counts)), uint64(masks[set])
			}
			for from, a := range g.Bridges {
				for to, b := range g.Bridges {
					want := append(rank(g, frozen, mask, from, to), candidate{})[0].links
					back := paths.Path(set, to, from)
					if slices.Reverse(back); !slices.Equal(paths.Path(set, from, to), want) || !slices.Equal(back, want) {
						t.Fatalf("set %d from %d to %d: %v, and back %v; want %v", set, from, to, paths.Path(set, from, to), back, want)
					}
					for _, link := range want {
						if from < to {
							counts[link] += map[bool]uint64{false: 1, true: uint64(min(a.Weight, b.Weight))}[o.Weighted]
						}
					}
				}
			}
			if !slices.Equal(paths.Counts(set), counts) {
				t.Fatalf("set %d has the counts %v, want %v", set, paths.Counts(set), counts)
			}
		}
	})
}

func TestExitsStartTheCheapestPaths(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, o := drawGraph(t)
		for to, exits := range compute(t, g, o).Exits(0)[1:] {
			all, starts := rank(g, make([]uint64, len(g.Links)), 0, 0, to+1), map[int]bool{}
			for _, c := range all {
				if c.cost == all[0].cost {
					starts[c.links[0]] = true
				}
			}
			if starts[exits[0]] != (len(starts) > 0) || (starts[exits[1]] && exits[0] != exits[1]) != (len(starts) > 1) || len(starts) < 2 && exits[1] != NoLink {
				t.Fatalf("to %d: %v, want two of %v", to+1, exits, starts)
			}
		}
	})
}

func TestOrderAndWorkersDoNotMatter(t *testing.T) {
	describe := func(g Graph, p *Paths, sets int) (lines []string) {
		for set := range sets {
			for from, a := range g.Bridges {
				for to, b := range g.Bridges {
					if link := p.Next(set, from, to); link != NoLink {
						lines = append(lines, fmt.Sprint(set, a.ID, b.ID, g.Links[link].ID, p.Counts(set)[link]))
					}
				}
			}
		}
		slices.Sort(lines)
		return lines
	}
	rapid.Check(t, func(t *rapid.T) {
		g, o := drawGraph(t)
		o.Workers = 1
		want := describe(g, compute(t, g, o), o.Sets)
		shuffled := Graph{rapid.Permutation(g.Bridges).Draw(t, "bridges"), rapid.Permutation(g.Links).Draw(t, "links")}
		for i, l := range shuffled.Links {
			shuffled.Links[i].A, shuffled.Links[i].B = slices.Index(shuffled.Bridges, g.Bridges[l.B]), slices.Index(shuffled.Bridges, g.Bridges[l.A])
		}
		o.Workers = rapid.IntRange(2, 9).Draw(t, "workers")
		if got := describe(shuffled, compute(t, shuffled, o), o.Sets); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	})
}

func TestBadInputIsRefused(t *testing.T) {
	for i, o := range []Options{{}, {Sets: MaxSets + 1}, {Sets: 1, From: []int{2}}} {
		if _, err := Compute(context.Background(), numbered(2, 1, 2), o); err == nil {
			t.Errorf("options %d were accepted", i)
		}
	}
	if _, err := Compute(context.Background(), numbered(2, 1, 3), Options{Sets: 1}); err == nil {
		t.Error("a link to nowhere was accepted")
	}
}
