package render

import (
	"cmp"
	"fmt"
	"strings"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

// Topology has a row for each link and each uplink, and under them what is lost or troubled.
func Topology(t api.Topology) string {
	text := list(t.Links, alone, "BRIDGE,PORT,BRIDGE,PORT,LINK,COST,BIAS,PATHS,BOOKINGS", func(l api.TopologyLink) []string {
		kind := qualified(cmp.Or(when(l.Tree, "tree"), "cross"), when(l.Backup, "backup"), when(l.Flapping, "flapping"))
		return []string{
			l.A.Bridge, l.A.Port, l.B.Bridge, l.B.Port, kind, number(l.Cost), number(l.Bias), when(l.ESPCount > 0, number(l.ESPCount)),
			when(l.A.State != "", l.A.State+"/"+l.B.State),
		}
	})
	var lost, troubled []string
	for _, l := range t.LostLinks {
		lost = append(lost, fmt.Sprintf("the link from %s %s to %s %s, since %s", l.A.Bridge, l.A.Port, l.B.Bridge, l.B.Port, api.Stamp(l.Since)))
	}
	for _, b := range t.Bridges {
		if b.Notes > 0 {
			troubled = append(troubled, b.Name+": "+number(b.Notes))
		}
	}
	return text + listUplinks(&t) +
		section("Lost", append(lost, describeLost(t.LostBridges)...)) +
		section("Problems, which bridged show status --island names", troubled)
}

func describeLost(bridges []api.LostBridge) (lines []string) {
	for _, b := range bridges {
		lines = append(lines, fmt.Sprintf("the bridge %s (%v), since %s", b.Name, b.ID, api.Stamp(b.Since)))
	}
	return lines
}

func quoted(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}

// DOT draws a topology for Graphviz, in a form that is also a topology file.
// Tree links are solid and cross links dashed; width and colour rise with the load.
func DOT(t api.Topology) string {
	var text strings.Builder
	text.WriteString("graph bridged {\n  node [shape=box, style=rounded];\n")
	uses, names := map[string]int{"": 1}, map[ether.Addr]string{}
	for _, b := range t.Bridges {
		uses[b.Name]++
	}
	for _, b := range t.Bridges {
		names[b.ID] = quoted(b.Name + when(uses[b.Name] > 1, " "+b.ID.String()))
		fmt.Fprintf(&text, "  %s [id=\"%v\", priority=%d%s];\n", names[b.ID], b.ID, b.Priority, when(b.ID == t.Root, ", peripheries=2"))
	}
	busiest := uint64(1)
	for _, l := range t.Links {
		busiest = max(busiest, l.ESPCount)
	}
	for _, l := range t.Links {
		load := float64(l.ESPCount) / float64(busiest)
		fmt.Fprintf(&text, "  %s -- %s [cost=%d, bias=%d, style=%s, penwidth=%.1f, color=\"%.2f 0.85 0.75\", label=\"%s\"];\n", names[l.A.ID], names[l.B.ID],
			l.Cost, l.Bias, cmp.Or(when(l.Tree, "solid"), "dashed"), 1+3*load, 0.6+0.4*load, cmp.Or(when(l.Flapping, "flapping"), when(l.ESPCount > 0, number(l.ESPCount))))
	}
	// As comments, so that a plan is of the network as it is.
	for _, l := range t.LostLinks {
		fmt.Fprintf(&text, "  // lost since %s: %s -- %s\n", api.Stamp(l.Since), quoted(l.A.Bridge), quoted(l.B.Bridge))
	}
	return text.String() + "}\n"
}
