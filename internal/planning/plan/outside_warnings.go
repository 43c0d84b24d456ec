package plan

import (
	"fmt"
	"slices"
	"time"

	"bridged/internal/api"
	"bridged/internal/planning/topology"
)

func (n *Network) outsideWarnings() []api.Note {
	return slices.Concat(n.unmanagedLoops(), n.oldBPDUs(), n.idleAttributes(), n.costlyWaysOut())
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
