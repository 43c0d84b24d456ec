package plan

import (
	"cmp"
	"fmt"
	"slices"

	"bridged/internal/api"
	"bridged/internal/base/detour"
)

// waysOut finds the bridges whose status would suggest backup = true.
type waysOut struct {
	*layout
	mesh *detour.Mesh
	// open lists the open uplinks by their island's root.
	open map[int][]int
}

func (l *layout) newWaysOut() *waysOut {
	w := &waysOut{layout: l, open: map[int][]int{}}
	links := make([]detour.Link, len(l.Links))
	for i, link := range l.Links {
		links[i] = detour.Link{A: link.A, B: link.B, Cost: link.Cost, Inner: l.isInner(i) && l.wraps(i)}
		if owner := l.ownerOf(i); owner != none && l.kinds[i] == Plain {
			island := l.places[owner].island
			w.open[island] = append(w.open[island], i)
		}
	}
	w.mesh = detour.NewMesh(len(l.Bridges), links)
	return w
}

// costlyWaysOut has one note for all the uplinks that wait behind the same links.
func (l *layout) costlyWaysOut() (notes []api.Note) {
	w := l.newWaysOut()
	var cuts [][]detour.Crossing
	waiting := map[int][]string{}
	for _, b := range l.boxes() {
		uplink, crossings := w.cheaperUplink(b)
		if uplink == none {
			continue
		}
		cut := slices.IndexFunc(cuts, func(known []detour.Crossing) bool { return slices.Equal(known, crossings) })
		if cut < 0 {
			cut = len(cuts)
			cuts = append(cuts, crossings)
		}
		waiting[cut] = append(waiting[cut], fmt.Sprintf("%s (cost %d)", l.LinkName(l.Links[uplink]), l.Links[uplink].Cost))
	}
	for cut, crossings := range cuts {
		var names []string
		for _, crossing := range crossings {
			names = append(names, l.LinkName(l.Links[crossing.Link]))
		}
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("the way out crosses the core link %s, of cost %d, while a cheaper uplink waits: %s", names[0], l.Links[crossings[0].Link].Cost, some(waiting[cut])),
			Cure:    fmt.Sprintf("set backup = true on %s; or, to keep the traffic on core links, raise the uplink's cost to %d", some(names), l.Links[crossings[0].Link].Cost),
		})
	}
	return notes
}

// cheaperUplink returns a bridge's cheapest uplink that backup links would open, and those links. Otherwise it returns none.
func (w *waysOut) cheaperUplink(b int) (int, []detour.Crossing) {
	waiting := slices.DeleteFunc(slices.Clone(w.places[b].links), func(link int) bool { return w.kinds[link] != Blocked || w.ownerOf(link) != b })
	slices.SortStableFunc(waiting, func(x, y int) int { return cmp.Compare(w.Links[x].Cost, w.Links[y].Cost) })
	for _, uplink := range waiting {
		if crossings := w.backupLinksFor(uplink); len(crossings) > 0 {
			return uplink, crossings
		}
	}
	return none, nil
}

func (w *waysOut) backupLinksFor(uplink int) []detour.Crossing {
	owner := w.ownerOf(uplink)
	p := &w.places[owner]
	cost := w.Links[uplink].Cost
	return w.mesh.BackupLinks(detour.Uplink{
		Owner:      owner,
		Cost:       cost,
		RootCost:   w.places[w.across(uplink, owner)].way.outerCost + uint64(cost),
		Gateway:    p.gateway,
		OuterCost:  p.way.outerCost,
		Exits:      w.ownersOf(w.usedInsteadOf(uplink)),
		OpenOwners: w.ownersOf(w.open[p.island]),
	})
}

func (w *waysOut) ownersOf(uplinks []int) (owners []int) {
	for _, uplink := range uplinks {
		owners = append(owners, w.ownerOf(uplink))
	}
	return owners
}

// usedInsteadOf returns the open uplinks of the island that may carry the traffic to a waiting uplink's switch.
func (w *waysOut) usedInsteadOf(uplink int) []int {
	b := w.ownerOf(uplink)
	open := w.open[w.places[b].island]
	heard := w.switchOf(uplink)
	if same := slices.DeleteFunc(slices.Clone(open), func(other int) bool { return w.switchOf(other) != heard }); len(same) > 0 {
		return same
	}
	if w.blockingEnd(uplink) != b {
		return open
	}
	// That switch is no further from the root than the island, which therefore reaches it by a root port.
	return slices.DeleteFunc(slices.Clone(open), func(other int) bool { return w.places[w.ownerOf(other)].way.link != other })
}

// switchOf returns the switch that an uplink's bridge takes it to lead to. Through unmanaged
// switches that is the one which serves their LAN, or where a member serves it, the first of them.
func (w *waysOut) switchOf(uplink int) int {
	owner := w.ownerOf(uplink)
	far := w.across(uplink, owner)
	for !w.Bridges[far].HasTree() && w.places[w.parent(far)].island != w.places[owner].island {
		far = w.parent(far)
	}
	return far
}
