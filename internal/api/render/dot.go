package render

import (
	"cmp"
	"fmt"
	"slices"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

const (
	priorityStep = 4096
	// worstPriority stands in for that of a switch that is not the root, so that a plan does not make it the root.
	worstPriority = 15 * priorityStep
)

// DOT draws a topology for Graphviz, in a form that is also a topology file.
// What is lost or down becomes a comment, so that a plan is of the network as it is.
func DOT(t api.Topology) string {
	d := topologyDrawing{topology: &t, members: map[ether.Addr]string{}, switches: map[int]string{}}
	d.addMembers()
	d.addLinks()
	d.addUplinks()
	return d.String()
}

// topologyDrawing remembers the names of the nodes, by ID or by number.
type topologyDrawing struct {
	Drawing
	topology *api.Topology
	members  map[ether.Addr]string
	switches map[int]string
}

func (d *topologyDrawing) addMembers() {
	t := d.topology
	uses := map[string]int{"": 1}
	for _, b := range t.Bridges {
		uses[b.Name]++
	}
	for _, b := range t.Bridges {
		d.members[b.ID] = b.Name + when(uses[b.Name] > 1, " "+b.ID.String())
		isTop := b.ID == t.Root
		d.Nodes = append(d.Nodes, DrawnNode{
			Name: d.members[b.ID], ID: b.ID, Priority: b.Priority, IsRoot: isTop && !t.HasRootOutside(), IsGateway: isTop && t.HasRootOutside(),
		})
	}
}

func (d *topologyDrawing) addLinks() {
	for _, l := range d.topology.Links {
		link := DrawnLink{
			A: d.members[l.A.ID], B: d.members[l.B.ID], Cost: l.Cost, Bias: l.Bias, Backup: l.Backup,
			Style: CrossLine, Load: l.ESPCount, Label: cmp.Or(when(l.Flapping, "flapping"), when(l.Backup, "backup")),
		}
		if l.Tree {
			link.Style = TreeLine
		}
		d.Links = append(d.Links, link)
	}
	for _, l := range d.topology.LostLinks {
		d.comment("lost since %s: %s -- %s", api.Stamp(l.Since), quoted(l.A.Bridge), quoted(l.B.Bridge))
	}
}

func (d *topologyDrawing) addUplinks() {
	t := d.topology
	names := switchNames(t.Uplinks)
	for _, u := range t.Uplinks {
		if u.State == api.UplinkDown {
			d.comment("down: the uplink %s of %s", quoted(u.Port), quoted(d.members[u.ID]))
			continue
		}
		if d.switches[u.Switch] == "" {
			d.addSwitch(u, names[u.Switch])
		}
		link := DrawnLink{A: d.members[u.ID], B: d.switches[u.Switch], Cost: u.Cost, Style: TreeLine, Label: string(u.State)}
		if u.State == api.UplinkWaiting {
			link.Style = BlockedLine
		}
		d.Links = append(d.Links, link)
	}
	if t.HasRootOutside() && !slices.ContainsFunc(d.Nodes, func(n DrawnNode) bool { return n.IsRoot }) {
		d.comment("not known: the links that lead on to the root (%v, priority %d)", t.TreeRoot, t.TreeRootPriority)
	}
	if len(d.switches) > 1 {
		d.comment("not known: any links between the switches")
	}
}

func (d *topologyDrawing) addSwitch(u api.Uplink, name string) {
	for slices.ContainsFunc(d.Nodes, func(n DrawnNode) bool { return n.Name == name }) {
		name += " " + number(u.Switch)
	}
	d.switches[u.Switch] = name
	node := DrawnNode{Name: name, Switch: api.ManagedSwitch, ID: u.SwitchID, Priority: worstPriority}
	if u.SwitchID == 0 {
		node.Switch = api.UnmanagedSwitch
	}
	if d.topology.HasRootOutside() && u.SwitchID == d.topology.TreeRoot {
		node.IsRoot = true
		// A switch may add a VLAN's number to its priority, which a topology file does not take.
		node.Priority = d.topology.TreeRootPriority / priorityStep * priorityStep
	}
	d.Nodes = append(d.Nodes, node)
}

func (d *topologyDrawing) comment(format string, arguments ...any) {
	d.Comments = append(d.Comments, fmt.Sprintf(format, arguments...))
}
