package plan

import (
	"io"

	"bridged/internal/api/render"
)

// WriteDOT draws the network, after the failure if there is one.
func WriteDOT(out io.Writer, r *Report) error {
	r = r.outcome()
	var drawing render.Drawing
	for _, b := range r.Bridges {
		node := render.DrawnNode{Name: b.Name, ID: b.ID, Priority: b.Priority, IsRoot: b.Name == r.Root}
		node.IsGateway = !node.IsRoot && b.Gateway == b.Name && b.IslandRoot == b.Name
		drawing.Nodes = append(drawing.Nodes, node)
	}
	for _, s := range r.Switches {
		node := render.DrawnNode{Name: s.Name, Switch: s.Kind, ID: s.ID, IsRoot: s.Name == r.Root}
		if s.Priority != nil {
			node.Priority = *s.Priority
		}
		drawing.Nodes = append(drawing.Nodes, node)
	}
	for _, l := range r.Links {
		drawing.Links = append(drawing.Links, render.DrawnLink{A: l.A, B: l.B, Cost: l.Cost, Bias: l.Bias, Backup: l.Backup, Style: l.Kind.style(), Load: l.load()})
	}
	for _, uplink := range r.Uplinks {
		drawing.Links[uplink.Link].Label = string(uplink.State)
	}
	_, err := io.WriteString(out, drawing.String())
	return err
}

func (k LinkKind) style() render.LineStyle {
	switch k {
	case Cross:
		return render.CrossLine
	case Blocked:
		return render.BlockedLine
	default:
		return render.TreeLine
	}
}
