package plan

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"bridged/internal/api/render"
	"bridged/internal/base/plain"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/internal/policy"
)

// Longer lists are cut short in the text; the JSON has everything.
const (
	maxListed = 12
	maxRows   = 40
	maxInCell = 3
)

func some(items []string) string { return cmp.Or(render.Some(items, maxListed), "none") }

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

func (r *Report) singlePoints() string {
	return some(slices.Concat(r.Single.Bridges, r.Single.Switches, r.Single.Links))
}

// pair is the ends of the report's paths.
func (r *Report) pair() (from, to string) { return r.Paths[0][0], r.Paths[0][len(r.Paths[0])-1] }

// outcome is the network after the failure, if there is one.
func (r *Report) outcome() *Report {
	if r.Failure != nil {
		return r.Failure.After
	}
	return r
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// page gathers paragraphs. Writing to it cannot fail.
type page struct{ strings.Builder }

func (p *page) say(format string, arguments ...any) { fmt.Fprintf(p, format+"\n\n", arguments...) }

func (p *page) table(table *render.Table) {
	p.WriteString(table.String())
	p.WriteString("\n")
}

func (p *page) flush(out io.Writer) error {
	_, err := io.WriteString(out, strings.TrimSuffix(p.String(), "\n"))
	return err
}

// WriteText prints the report for people.
func WriteText(out io.Writer, r *Report) error {
	var p page
	p.leftOut(r.LeftOut)
	switch {
	case r.Failure != nil:
		p.change(r)
		p.outside(r.Failure.After)
	case r.Failures == nil:
		p.tree(r)
		p.outside(r)
		p.links(r)
		p.detours(r)
	}
	p.conclusion(r, r.Failures == nil)
	return p.flush(out)
}

// WriteBesideDOT prints what a drawing cannot show: what is left out, what was asked for by name, and warnings.
func WriteBesideDOT(out io.Writer, r *Report) error {
	var p page
	p.leftOut(r.LeftOut)
	if r.Failure != nil && len(r.Failure.allCutOff()) > 0 {
		p.say("Cut off, and not drawn: %s.", some(r.Failure.allCutOff()))
	}
	p.conclusion(r, false)
	return p.flush(out)
}

// WriteLeftOut prints nothing if nothing is.
func WriteLeftOut(out io.Writer, omissions []topology.Omission) error {
	var p page
	p.leftOut(omissions)
	_, err := io.WriteString(out, p.String())
	return err
}

func (p *page) leftOut(omissions []topology.Omission) {
	if len(omissions) == 0 {
		return
	}
	var reasons []topology.Reason
	names := map[topology.Reason][]string{}
	for _, o := range omissions {
		if names[o.Reason] == nil {
			reasons = append(reasons, o.Reason)
		}
		names[o.Reason] = append(names[o.Reason], plain.Line(o.Name))
	}
	for _, reason := range reasons {
		fmt.Fprintf(p, "Left out (%s): %s\n", reason.Explain(), some(names[reason]))
	}
	p.WriteString("\n")
}

func (p *page) conclusion(r *Report, wantsPaths bool) {
	if r.Failures != nil {
		p.ranking(r)
	}
	if wantsPaths || r.isPairChosen {
		p.paths(r)
	}
	warnings := r.outcome().Warnings
	for _, note := range warnings[:min(len(warnings), maxListed)] {
		p.say("Warning: %s.\n  Cure: %s.", note.Problem, note.Cure)
	}
	if len(warnings) > maxListed {
		p.say("--json has the other %s.", render.Count(len(warnings)-maxListed, "warning"))
	}
}

func (p *page) tree(r *Report) {
	p.say("%s, with %s as the root of the spanning tree.", r.census(), r.Root)
	list(p, r.Bridges, []string{"BRIDGE", "PARENT", "HOPS TO ROOT", "COST TO ROOT", "TREE ADDRESS"}, func(b BridgeReport) []string {
		return []string{b.Name, b.Parent, fmt.Sprint(b.Depth), fmt.Sprint(b.RootCost), b.HLMAC}
	})
	p.switches(r)
}

const loadLegend = "A link's load is the number of paths across it. Each pair of bridges has one path in each path set."

func (p *page) links(r *Report) {
	var table render.Table
	table.Row("Links that spanning tree would block, in use", some(r.linksOf(Cross)))
	if blocked := r.blockedLinks(); len(blocked) > 0 {
		table.Row("Links that stay blocked", some(blocked))
	}
	if backups := r.backupLinks(); len(backups) > 0 {
		table.Row("Backup links", some(backups))
	}
	table.Row("Single points of failure", r.singlePoints())
	table.Row("Busiest links (load)", some(r.busiest()))
	sets := len(r.LinkLoadCV)
	unevenness := fmt.Sprintf("%s with %s", percent(r.LinkLoadCV[sets-1]), render.Count(sets, "path set"))
	if sets > 1 {
		unevenness += fmt.Sprintf(", %s with one", percent(r.LinkLoadCV[0]))
	}
	table.Row("Unevenness of the load (0% is even)", unevenness)
	p.table(&table)
	p.say(loadLegend)
}

func (p *page) detours(r *Report) {
	var table render.Table
	row := func(choice policy.ShortPaths, meaning string, stretch float64, barred string) {
		name := policy.ShortPathsNames[choice]
		if choice == r.shortPaths {
			name += " (chosen)"
		}
		table.Row(name, meaning, asDetour(stretch), barred)
	}
	table.Row("SHORT_PATHS", "FRAMES TAKE", "MEAN DETOUR", "BARRED TURNS")
	row(policy.ShortBalanced, "shortest paths, spread over the links", r.Stretch.Balanced, "")
	row(policy.ShortHURP, "short paths learned from neighbours", r.Stretch.HURP, percent(r.ProhibitedTurns.HURP))
	row(policy.ShortNone, "only the spanning tree", r.Stretch.Tree, percent(r.ProhibitedTurns.SpanningTree))
	p.table(&table)
	p.say("A detour is what a path costs beyond the shortest. A turn is a way through a bridge, from one link to another.")
}

func asDetour(stretch float64) string { return percent(max(stretch-1, 0)) }

func (p *page) paths(r *Report) {
	from, to := r.pair()
	if r.Failure != nil && r.Failure.PairLost {
		p.say("%s or %s has failed or is cut off, so the paths of another pair follow.", from, to)
	}
	r = r.outcome()
	from, to = r.pair()
	fmt.Fprintf(p, "From %s to %s, by a frame's priority (PCP), the most urgent first:\n", from, to)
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
	p.table(&table)
}

func (p *page) change(r *Report) {
	c := r.Failure
	p.say("Without %s:", c.Failed)
	var facts, table render.Table
	if len(c.ParallelLinks) > 0 {
		facts.Row("Parallel links still up", some(c.ParallelLinks)+" (repeat --fail for each)")
	}
	facts.Row("Cut off", some(c.allCutOff()))
	facts.Row("New parents in the tree", some(c.NewParents))
	facts.Row("New tree addresses", render.Count(c.Readdressed, "bridge"))
	facts.Row("Single points of failure", c.After.singlePoints())
	p.table(&facts)
	compare := func(title string, read func(*Report) string) { table.Row(title, read(r), read(c.After)) }
	table.Row(" ", "BEFORE", "AFTER")
	compare("Root", func(r *Report) string { return r.Root })
	if r.hasOutside {
		compare("Islands", func(r *Report) string { return fmt.Sprint(len(r.Islands)) })
		compare("Gateways", func(r *Report) string { return some(r.gateways()) })
		compare("Open uplinks", func(r *Report) string { return some(openUplinks(r.Uplinks)) })
	}
	compare("Links in use beside the tree", func(r *Report) string { return fmt.Sprint(len(r.linksOf(Cross))) })
	compare("Mean cost of a balanced path", func(r *Report) string { return fmt.Sprintf("%.3f", r.MeanCost) })
	compare("Mean detour on the tree alone", func(r *Report) string { return asDetour(r.Stretch.Tree) })
	compare(`Mean detour with short_paths = "hurp"`, func(r *Report) string { return asDetour(r.Stretch.HURP) })
	compare("Busiest link (paths across it)", func(r *Report) string { return append(r.busiest(), "")[0] })
	p.table(&table)
}

func (p *page) ranking(r *Report) {
	noun := "failure"
	if r.Failure != nil {
		noun = "further failure"
	}
	p.say("The worst of %s. With none of them, the busiest link is %s.", render.Count(len(r.Failures), noun), append(r.outcome().busiest(), "none")[0])
	var table render.Table
	row := func(always, outside []string) {
		if r.hasOutside {
			always = slices.Insert(always, 2, outside...)
		}
		table.Row(always...)
	}
	row([]string{"FAILURE", "BRIDGES CUT OFF", "MOST HOPS TO ROOT", "BUSIEST LINK", "ITS LOAD"}, []string{"SWITCHES CUT OFF", "ISLANDS", "OPEN UPLINKS"})
	for _, f := range r.Failures[:min(len(r.Failures), maxRows/2)] {
		depth := fmt.Sprint(f.Depth)
		if f.TooDeep {
			depth += " (too many for one switch)"
		}
		row(
			[]string{f.Failed, fmt.Sprint(f.CutOff), depth, f.BusiestLink, fmt.Sprint(f.ESPCount)},
			[]string{fmt.Sprint(f.SwitchesCutOff), fmt.Sprint(f.Islands), cmp.Or(render.Some(f.OpenUplinks, maxInCell), "none")},
		)
	}
	p.table(&table)
	p.say(loadLegend)
}
