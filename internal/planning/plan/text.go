package plan

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/frame/ether"
)

// Longer lists are cut short in the text; the JSON has everything.
const (
	maxListed = 12
	maxRows   = 40
)

func some(items []string) string {
	if len(items) > maxListed {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:maxListed], ", "), len(items)-maxListed)
	}
	return cmp.Or(strings.Join(items, ", "), "none")
}

func (r *Report) linksOf(kind LinkKind) (names []string) {
	for _, l := range r.Links {
		if l.Kind == kind {
			names = append(names, l.String())
		}
	}
	return names
}

func (r *Report) busiest() (names []string) {
	for _, i := range r.BusiestLinks {
		names = append(names, fmt.Sprintf("%v (%d)", r.Links[i], r.Links[i].load()))
	}
	return names
}

// WriteText prints the report for people.
func WriteText(out io.Writer, r *Report) error {
	var text strings.Builder
	switch {
	case r.Failure != nil:
		r.writeChange(&text)
	case r.Failures != nil:
		r.writeRanking(&text)
	default:
		r.writeTree(&text)
		r.writeFigures(&text)
		r.writePaths(&text)
	}
	_, err := io.WriteString(out, text.String())
	return err
}

// section ends a table. Writing to a strings.Builder cannot fail.
func section(text *strings.Builder, table *render.Table) {
	_ = table.Write(text)
	text.WriteString("\n")
}

func (r *Report) writeTree(text *strings.Builder) {
	fmt.Fprintf(text, "%s and %s, with %s as the root.\n\n", render.Count(len(r.Bridges), "bridge"), render.Count(len(r.Links), "link"), r.Root)
	var table render.Table
	table.Row("BRIDGE", "PARENT", "DEPTH", "ROOT COST", "HLMAC")
	for _, b := range r.Bridges[:min(len(r.Bridges), maxRows)] {
		table.Row(b.Name, b.Parent, fmt.Sprint(b.Depth), fmt.Sprint(b.RootCost), b.HLMAC)
	}
	section(text, &table)
	if len(r.Bridges) > maxRows {
		fmt.Fprintf(text, "--json has the other %d.\n\n", len(r.Bridges)-maxRows)
	}
}

func (r *Report) writeFigures(text *strings.Builder) {
	var table render.Table
	t, s := r.ProhibitedTurns, r.Stretch
	table.Row("Cross links", some(r.linksOf(Cross)))
	if blocked := r.linksOf(Blocked); len(blocked) > 0 {
		table.Row("Unused links", some(blocked))
	}
	table.Row("Prohibited turns", fmt.Sprintf("spanning tree %.3f, up/down %.3f, HURP %.3f", t.SpanningTree, t.UpDown, t.HURP))
	table.Row("Stretch", fmt.Sprintf("tree %.3f, HURP %.3f, balanced %.3f", s.Tree, s.HURP, s.Balanced))
	table.Row("Variation of load, by pass", strings.Trim(fmt.Sprintf("%.3f", r.LinkLoadCV), "[]"))
	table.Row("Busiest links (paths)", some(r.busiest()))
	table.Row("Single points of failure", some(append(append([]string{}, r.Single.Bridges...), r.Single.Links...)))
	section(text, &table)
}

func (r *Report) writePaths(text *strings.Builder) {
	fmt.Fprintf(text, "From %s to %s:\n", r.Paths[0][0], r.Paths[0][len(r.Paths[0])-1])
	var table render.Table
	var same []string
	order := []ether.PCP{7, 6, 5, 4, 3, 2, 0, 1}
	for i, pcp := range order {
		path := strings.Join(r.Paths[pcp], " > ")
		same = append(same, fmt.Sprint(pcp))
		if i+1 == len(order) || path != strings.Join(r.Paths[order[i+1]], " > ") {
			table.Row("  PCP "+strings.Join(same, ", "), path)
			same = nil
		}
	}
	_ = table.Write(text)
	for _, note := range r.Warnings {
		fmt.Fprintf(text, "\nWarning: %s.\n  Cure: %s.\n", note.Problem, note.Cure)
	}
}

func (r *Report) writeChange(text *strings.Builder) {
	c := r.Failure
	fmt.Fprintf(text, "Without %s:\n\n", c.Failed)
	var facts, table render.Table
	facts.Row("Cut off", some(c.CutOff))
	facts.Row("New parents", some(c.NewParents))
	facts.Row("New addresses", render.Count(c.Readdressed, "bridge"))
	facts.Row("Single points of failure", some(append(append([]string{}, c.After.Single.Bridges...), c.After.Single.Links...)))
	section(text, &facts)
	compare := func(title string, read func(*Report) string) { table.Row(title, read(r), read(c.After)) }
	table.Row(" ", "BEFORE", "AFTER")
	compare("Root", func(r *Report) string { return r.Root })
	compare("Cross links", func(r *Report) string { return fmt.Sprint(len(r.linksOf(Cross))) })
	compare("Mean path cost", func(r *Report) string { return fmt.Sprintf("%.3f", r.MeanCost) })
	compare("Stretch of tree, HURP", func(r *Report) string { return fmt.Sprintf("%.3f, %.3f", r.Stretch.Tree, r.Stretch.HURP) })
	compare("Busiest link (paths)", func(r *Report) string { return append(r.busiest(), "")[0] })
	section(text, &table)
	c.After.writePaths(text)
}

func (r *Report) writeRanking(text *strings.Builder) {
	fmt.Fprintf(text, "The worst of %s. With none, the busiest link is %s.\n\n", render.Count(len(r.Failures), "failure"), append(r.busiest(), "none")[0])
	var table render.Table
	table.Row("FAILURE", "CUT OFF", "DEPTH", "BUSIEST LINK", "ITS PATHS")
	for _, f := range r.Failures[:min(len(r.Failures), maxRows/2)] {
		depth := fmt.Sprint(f.Depth)
		if f.TooDeep {
			depth += " (too deep)"
		}
		table.Row(f.Failed, fmt.Sprint(f.CutOff), depth, f.BusiestLink, fmt.Sprint(f.ESPCount))
	}
	_ = table.Write(text)
}

// WriteDOT draws the network, after the failure if there is one.
func WriteDOT(out io.Writer, r *Report) error {
	if r.Failure != nil {
		r = r.Failure.After
	}
	var t api.Topology
	ids := map[string]ether.Addr{}
	for _, b := range r.Bridges {
		t.Bridges = append(t.Bridges, api.TopologyBridge{Name: b.Name, ID: b.ID, Priority: b.Priority})
		ids[b.Name] = b.ID
	}
	for _, l := range r.Links {
		t.Links = append(t.Links, api.TopologyLink{
			A: api.LinkEnd{ID: ids[l.A]}, B: api.LinkEnd{ID: ids[l.B]}, Tree: l.Kind == Tree || l.Kind == Boundary, Cost: l.Cost, Bias: l.Bias, ESPCount: l.load(),
		})
	}
	t.Root = ids[r.Root]
	return render.DOT(out, t)
}
