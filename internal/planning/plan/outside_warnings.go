package plan

import (
	"fmt"
	"slices"
	"time"

	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/planning/topology"
)

func (n *Network) outsideWarnings() []api.Note {
	return slices.Concat(n.unmanagedLoops(), n.oldBPDUs(), n.costlyWaysOut(), n.idleAttributes())
}

func (l *layout) linkNames(keep func(link int) bool) (names []string) {
	for i, link := range l.Links {
		if keep(i) {
			names = append(names, l.LinkName(link))
		}
	}
	return names
}

func (l *layout) unmanagedLoops() []api.Note {
	loops := l.linkNames(func(link int) bool { return l.kinds[link] == Loop })
	if len(loops) == 0 {
		return nil
	}
	return []api.Note{{
		Problem: "unmanaged switches form a loop that no spanning tree can block, so broadcasts would circle",
		Cure:    "remove " + some(loops),
	}}
}

// tooOld returns the first node whose BPDUs from the root would be beyond max_age, or none.
func (n *Network) tooOld() int {
	for _, b := range n.order {
		if time.Duration(n.places[b].age)*time.Second > n.settings.MaxAge {
			return b
		}
	}
	return none
}

func (n *Network) oldBPDUs() []api.Note {
	b := n.tooOld()
	if b == none {
		return nil
	}
	return []api.Note{{
		Problem: fmt.Sprintf("the root's BPDUs would reach %s with an age of %d s, beyond the max_age of %v, so the network would split", n.Bridges[b].Name, n.places[b].age, n.settings.MaxAge),
		Cure:    "raise max_age at the root, or cable it with fewer ordinary switches in a row",
	}}
}

// costlyWaysOut has a note for each link on which the status would suggest backup = true.
func (l *layout) costlyWaysOut() (notes []api.Note) {
	members := map[int][]string{}
	for _, b := range l.order {
		uplink := l.cheapestWaitingUplink(b)
		if uplink == none {
			continue
		}
		if link := l.costliestOnWayOut(b); link != none && l.Links[link].Cost > l.Links[uplink].Cost {
			members[link] = append(members[link], fmt.Sprintf("%s (cost %d)", l.LinkName(l.Links[uplink]), l.Links[uplink].Cost))
		}
	}
	for i, link := range l.Links {
		if waiting := members[i]; waiting != nil {
			notes = append(notes, api.Note{
				Problem: fmt.Sprintf("the way out crosses the core link %s at cost %d, and leaves %s waiting: %s",
					l.LinkName(link), link.Cost, render.Count(len(waiting), "cheaper uplink"), some(waiting)),
				Cure: fmt.Sprintf("if %s is only a fallback, set backup = true on it", l.LinkName(link)),
			})
		}
	}
	return notes
}

func (l *layout) cheapestWaitingUplink(b int) int {
	cheapest := none
	for _, link := range l.places[b].links {
		isWaiting := l.kinds[link] == Blocked && l.ownerOf(link) == b
		if isWaiting && (cheapest == none || l.Links[link].Cost < l.Links[cheapest].Cost) {
			cheapest = link
		}
	}
	return cheapest
}

// costliestOnWayOut looks at the inner links between a bridge and its gateway, and returns none if there are none.
func (l *layout) costliestOnWayOut(b int) int {
	costliest := none
	for ; b != l.places[b].gateway; b = l.parent(b) {
		if link := l.places[b].way.link; costliest == none || l.Links[link].Cost > l.Links[costliest].Cost {
			costliest = link
		}
	}
	return costliest
}

// idleAttributes finds those that a user may expect to choose the open uplink, and that do nothing.
func (l *layout) idleAttributes() (notes []api.Note) {
	links := l.linkNames(func(link int) bool { return l.Links[link].Backup && !l.IsCore(l.Links[link]) })
	if len(links) > 0 {
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("backup does nothing on %s, since it is only for links between two bridges", some(links)),
			Cure:    "to make a link to an ordinary switch wait, give it a higher cost",
		})
	}
	var switches []string
	for _, node := range l.Bridges {
		if !node.HasTree() && node.Priority != topology.DefaultPriority {
			switches = append(switches, node.Name)
		}
	}
	if len(switches) > 0 {
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("priority does nothing on %s, since an unmanaged switch runs no spanning tree", some(switches)),
			Cure:    "remove the priority, or write switch=managed",
		})
	}
	return notes
}
