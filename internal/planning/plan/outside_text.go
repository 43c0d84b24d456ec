package plan

import (
	"fmt"

	"bridged/internal/api"
	"bridged/internal/api/render"
)

func (r *Report) census() string {
	bridges := render.Count(len(r.Bridges), "bridge")
	switch len(r.Switches) {
	case 0:
	case 1:
		bridges += ", 1 ordinary switch"
	default:
		bridges += fmt.Sprintf(", %d ordinary switches", len(r.Switches))
	}
	return bridges + " and " + render.Count(len(r.Links), "link")
}

func (r *Report) gateways() (names []string) {
	for _, b := range r.Bridges {
		if b.Gateway == b.Name {
			names = append(names, b.Name)
		}
	}
	return names
}

// list prints the first rows of a table.
func list[T any](p *page, items []T, heading []string, row func(T) []string) {
	if len(items) == 0 {
		return
	}
	var table render.Table
	table.Row(heading...)
	for _, item := range items[:min(len(items), maxRows)] {
		table.Row(row(item)...)
	}
	p.table(&table)
	if len(items) > maxRows {
		p.say("--json has the other %d.", len(items)-maxRows)
	}
}

func (p *page) switches(r *Report) {
	list(p, r.Switches, []string{"SWITCH", "PARENT", "HOPS TO ROOT", "COST TO ROOT", "KIND"}, func(s SwitchReport) []string {
		cost := ""
		if s.RootCost != nil {
			cost = fmt.Sprint(*s.RootCost)
		}
		return []string{s.Name, s.Parent, fmt.Sprint(s.Depth), cost, string(s.Kind)}
	})
}

func (p *page) outside(r *Report) {
	if !r.hasOutside {
		return
	}
	number := 0
	list(p, r.Islands, []string{"ISLAND", "GATEWAY", "MEMBERS"}, func(island IslandReport) []string {
		number++
		return []string{fmt.Sprint(number), island.Gateway, some(island.Members)}
	})
	if len(r.Islands) > 1 {
		p.say("Between islands, frames follow the spanning tree. A VLAN passes only if the ports and switches on the way carry it.")
	}
	list(p, r.Uplinks, []string{"UPLINK", "COST", "STATE"}, func(u UplinkReport) []string {
		state := string(u.State)
		switch {
		case u.BlockedBySwitch:
			state += " (blocked by the switch)"
		case u.State == api.UplinkWaiting:
			state += fmt.Sprintf(" (blocked by %s)", u.Bridge)
		}
		return []string{u.String(), fmt.Sprint(u.Cost), state}
	})
}

// blockedLinks leaves out the uplinks, which have a table of their own.
func (r *Report) blockedLinks() (names []string) {
	isUplink := make([]bool, len(r.Links))
	for _, uplink := range r.Uplinks {
		isUplink[uplink.Link] = true
	}
	for i, l := range r.Links {
		switch {
		case l.Kind != Blocked || isUplink[i]:
		case r.hasOutside:
			names = append(names, fmt.Sprintf("%v (by %s)", l, l.BlockedBy))
		default:
			names = append(names, l.String())
		}
	}
	return names
}

func (r *Report) backupLinks() (names []string) {
	for _, l := range r.Links {
		if l.Backup {
			names = append(names, fmt.Sprintf("%v (%s)", l, l.Kind))
		}
	}
	return names
}
