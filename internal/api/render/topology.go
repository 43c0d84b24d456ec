package render

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

// Topology prints a row for each link.
func Topology(out io.Writer, t api.Topology) error {
	return list(out, t.Links, "This bridge is alone in its island.", "BRIDGE,PORT,BRIDGE,PORT,LINK,COST,BIAS,ESP COUNT,BOOKINGS", func(l api.TopologyLink) []string {
		return []string{
			l.A.Bridge, l.A.Port, l.B.Bridge, l.B.Port, cmp.Or(when(l.Tree, "tree"), "cross"), number(l.Cost), number(l.Bias), when(l.ESPCount > 0, number(l.ESPCount)),
			when(l.A.State != "", l.A.State+"/"+l.B.State),
		}
	})
}

func quoted(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}

// DOT draws a topology for Graphviz, in a form that is also a topology file.
// Tree links are solid and cross links dashed; width and colour rise with the load.
func DOT(out io.Writer, t api.Topology) error {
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
	busiest := slices.MaxFunc(append(slices.Clip(t.Links), api.TopologyLink{ESPCount: 1}), func(a, b api.TopologyLink) int { return cmp.Compare(a.ESPCount, b.ESPCount) }).ESPCount
	for _, l := range t.Links {
		load := float64(l.ESPCount) / float64(busiest)
		fmt.Fprintf(&text, "  %s -- %s [cost=%d, bias=%d, style=%s, penwidth=%.1f, color=\"%.2f 0.85 0.75\", label=\"%s\"];\n", names[l.A.ID], names[l.B.ID],
			l.Cost, l.Bias, cmp.Or(when(l.Tree, "solid"), "dashed"), 1+3*load, 0.6+0.4*load, when(l.ESPCount > 0, number(l.ESPCount)))
	}
	_, err := fmt.Fprintln(out, text.String()+"}")
	return err
}
