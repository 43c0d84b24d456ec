package plan

import (
	"cmp"
	"slices"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

// SwitchReport is an ordinary switch's place. An unmanaged one has no ID, priority or cost.
type SwitchReport struct {
	Name     string         `json:"name"`
	Kind     api.SwitchKind `json:"kind"`
	ID       ether.Addr     `json:"id,omitzero"`
	Priority *uint16        `json:"priority,omitempty"`
	Parent   string         `json:"parent"`
	Depth    int            `json:"depth"`
	RootCost *uint32        `json:"root_cost,omitempty"`
}

// IslandReport names the bridges that act as one switch.
type IslandReport struct {
	// Root is the top of the island's tree. It is the Gateway too, unless the tree addresses have run out above it.
	Root    string   `json:"root"`
	Gateway string   `json:"gateway"`
	Members []string `json:"members"`
}

// UplinkReport is a link from a bridge to an ordinary switch. Its keys are those of api.Uplink.
type UplinkReport struct {
	Bridge          string          `json:"bridge"`
	ID              ether.Addr      `json:"id"`
	State           api.UplinkState `json:"state"`
	BlockedBySwitch bool            `json:"blocked_by_switch"`
	Cost            uint32          `json:"cost"`
	SwitchName      string          `json:"switch_name"`
	// Link is a position in Report.Links.
	Link int `json:"link"`
}

func (u UplinkReport) String() string { return u.Bridge + " -- " + u.SwitchName }

// ownerOf returns the bridge whose uplink a link is, or none.
func (l *layout) ownerOf(link int) int {
	switch a, b := l.Links[link].A, l.Links[link].B; {
	case l.Bridges[a].IsBox() == l.Bridges[b].IsBox():
		return none
	case l.Bridges[a].IsBox():
		return a
	default:
		return b
	}
}

func (l *layout) describeUplinks() []UplinkReport {
	uplinks := []UplinkReport{}
	for i, link := range l.Links {
		owner := l.ownerOf(i)
		if owner == none {
			continue
		}
		uplink := UplinkReport{
			Bridge:     l.Bridges[owner].Name,
			ID:         l.Bridges[owner].ID,
			State:      api.UplinkOpen,
			Cost:       link.Cost,
			SwitchName: l.Bridges[l.across(i, owner)].Name,
			Link:       i,
		}
		if l.kinds[i] == Blocked {
			uplink.State = api.UplinkWaiting
			uplink.BlockedBySwitch = l.blockingEnd(i) != owner
		}
		uplinks = append(uplinks, uplink)
	}
	slices.SortStableFunc(uplinks, func(a, b UplinkReport) int { return cmp.Compare(a.Bridge, b.Bridge) })
	return uplinks
}

func openUplinks(uplinks []UplinkReport) []string {
	names := []string{}
	for _, uplink := range uplinks {
		if uplink.State == api.UplinkOpen {
			names = append(names, uplink.String())
		}
	}
	return names
}

// islandRoots are in the order of their ranks.
func (l *layout) islandRoots() []int {
	return slices.DeleteFunc(slices.Clone(l.order), func(b int) bool { return !l.Bridges[b].IsBox() || l.places[b].island != b })
}

func (l *layout) describeIslands() (islands []IslandReport) {
	members := map[int][]string{}
	for b, p := range l.places {
		members[p.island] = append(members[p.island], l.Bridges[b].Name)
	}
	for _, root := range l.islandRoots() {
		islands = append(islands, IslandReport{Root: l.Bridges[root].Name, Gateway: l.Bridges[l.places[root].gateway].Name, Members: members[root]})
	}
	return islands
}

func (l *layout) describeSwitch(i int) SwitchReport {
	s, p := l.Bridges[i], &l.places[i]
	r := SwitchReport{Name: s.Name, Kind: s.Switch, Parent: l.parentName(i), Depth: p.depth}
	if s.HasTree() {
		r.ID = s.ID
		r.Priority = new(s.Priority)
		r.RootCost = new(p.rootCost())
	}
	return r
}
