package render

import (
	"cmp"
	"fmt"
	"strings"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

// Drawing is a network for Graphviz, in a form that is also a topology file.
type Drawing struct {
	Nodes    []DrawnNode
	Links    []DrawnLink
	Comments []string
}

// DrawnNode is a bridge or an ordinary switch. Its name must be its own.
type DrawnNode struct {
	Name   string
	Switch api.SwitchKind
	// ID is zero where it is not known. Then the priority is left out too.
	ID       ether.Addr
	Priority uint16
	IsRoot   bool
	// IsGateway is set on the member that leads to a root outside its island.
	IsGateway bool
}

// LineStyle says what a link carries.
type LineStyle string

// The styles.
const (
	TreeLine    LineStyle = "solid"
	CrossLine   LineStyle = "dashed"
	BlockedLine LineStyle = "dotted"
)

// DrawnLink joins two nodes by their names. Its width and colour rise with its load.
type DrawnLink struct {
	A, B       string
	Cost, Bias uint32
	Backup     bool
	Style      LineStyle
	Load       uint64
	// Label is shown in place of the load.
	Label string
}

// String gives the drawing in DOT.
func (d *Drawing) String() string {
	var text strings.Builder
	text.WriteString("graph bridged {\n  node [shape=box, style=rounded];\n")
	for _, node := range d.Nodes {
		fmt.Fprintf(&text, "  %s [%s];\n", quoted(node.Name), strings.Join(node.attributes(), ", "))
	}
	busiest := uint64(1)
	for _, l := range d.Links {
		busiest = max(busiest, l.Load)
	}
	for _, l := range d.Links {
		share := float64(l.Load) / float64(busiest)
		label := cmp.Or(l.Label, when(l.Load > 0, number(l.Load)))
		fmt.Fprintf(&text, "  %s -- %s [cost=%d, bias=%d%s, style=%s, penwidth=%.1f, color=\"%.2f 0.85 0.75\", label=%s];\n",
			quoted(l.A), quoted(l.B), l.Cost, l.Bias, when(l.Backup, ", backup=true"), l.Style, 1+3*share, 0.6+0.4*share, quoted(label))
	}
	for _, comment := range d.Comments {
		fmt.Fprintf(&text, "  // %s\n", comment)
	}
	return text.String() + "}\n"
}

func (n DrawnNode) attributes() (list []string) {
	if n.ID != 0 {
		list = append(list, fmt.Sprintf("id=\"%v\", priority=%d", n.ID, n.Priority))
	}
	if n.Switch != "" {
		list = append(list, fmt.Sprintf("switch=%s, style=filled", n.Switch))
	}
	if n.IsRoot {
		list = append(list, "peripheries=2")
	}
	if n.IsGateway {
		list = append(list, `xlabel="gateway"`)
	}
	return list
}

func quoted(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}
