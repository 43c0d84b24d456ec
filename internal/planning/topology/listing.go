package topology

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// listing is a drawing as every format but DOT has it: nodes, and edges that name them by ID.
type listing struct {
	nodes   []listedNode
	edges   []listedEdge
	leftOut []Omission
}

type listedNode struct {
	id, label  string
	attributes map[string]string
	// notBridge is set for a group or a host, to the reason for which its links are left out.
	notBridge Reason
}

type listedEdge struct {
	from, to   string
	isDirected bool
	attributes map[string]string
}

func (n listedNode) name() string { return cmp.Or(n.label, n.id) }

// oneLine joins the lines of a label.
func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

func (l *listing) graph() (*Graph, error) {
	if err := l.checkSize(); err != nil {
		return nil, err
	}
	b := builder{Graph: Graph{LeftOut: l.leftOut}}
	ends, err := l.addNodes(&b)
	if err != nil {
		return nil, err
	}
	isWayBack := l.waysBack()
	for i, edge := range l.edges {
		from, hasFrom := ends[nameKey(edge.from)]
		to, hasTo := ends[nameKey(edge.to)]
		if !hasFrom || !hasTo {
			return nil, fmt.Errorf("the link from node %q to node %q names a node that does not exist", edge.from, edge.to)
		}
		reason := cmp.Or(from.notBridge, to.notBridge)
		if isWayBack[i] {
			reason = wayBack
		}
		if reason != "" {
			b.leaveOut(linkItem, linkName(from.name, to.name), reason)
			continue
		}
		link, err := b.link(from.bridge, to.bridge)
		if err == nil {
			err = b.setLink(link, filledIn(edge.attributes))
		}
		if err != nil {
			return nil, err
		}
	}
	return b.finish()
}

func (l *listing) checkSize() error {
	switch {
	case len(l.nodes) > maxNodes:
		return errManyNodes
	case len(l.edges) > maxEdges:
		return errManyLinks
	}
	for _, node := range l.nodes {
		if err := checkLength(node.name()); err != nil {
			return err
		}
	}
	return nil
}

// end is a node as links see it.
type end struct {
	name      string
	bridge    int
	notBridge Reason
}

// addNodes names a bridge by its label, and by its node ID too where labels repeat.
func (l *listing) addNodes(b *builder) (map[string]end, error) {
	uses := map[string]int{}
	for _, node := range l.nodes {
		if node.notBridge == "" {
			uses[nameKey(node.name())]++
		}
	}
	ends := map[string]end{}
	for _, node := range l.nodes {
		name := node.name()
		if uses[nameKey(name)] > 1 {
			name += " #" + node.id
		}
		_, isIDTaken := ends[nameKey(node.id)]
		_, isNameTaken := b.Find(name)
		if isIDTaken || isNameTaken {
			return nil, fmt.Errorf("node %q (%s) is a duplicate; give each node its own id", node.id, name)
		}
		if node.notBridge != "" {
			ends[nameKey(node.id)] = end{name: name, notBridge: node.notBridge}
			continue
		}
		bridge, _, err := b.bridge(name)
		if err == nil {
			err = b.setBridge(bridge, filledIn(node.attributes))
		}
		if err != nil {
			return nil, err
		}
		ends[nameKey(node.id)] = end{name: name, bridge: bridge}
	}
	return ends, nil
}

// waysBack finds the second arrows in a file that has every link once in each direction, as
// programs write an undirected network into a directed one. In any other file an arrow is a
// cable, and so it is between just two nodes, where a pair of cables is the likelier meaning.
func (l *listing) waysBack() map[int]bool {
	type arrow struct{ from, to string }
	unanswered := map[arrow]int{}
	isWayBack := map[int]bool{}
	for i, edge := range l.edges {
		opposite := arrow{from: edge.to, to: edge.from}
		switch {
		case !edge.isDirected:
			return nil
		case edge.from == edge.to:
		case unanswered[opposite] > 0:
			unanswered[opposite]--
			isWayBack[i] = true
		default:
			unanswered[arrow{from: edge.from, to: edge.to}]++
		}
	}
	if len(l.nodes) <= 2 || slices.ContainsFunc(slices.Collect(maps.Values(unanswered)), func(n int) bool { return n > 0 }) {
		return nil
	}
	return isWayBack
}

// filledIn deletes empty values, which editors write for a property that nobody has set.
func filledIn(attributes map[string]string) map[string]string {
	maps.DeleteFunc(attributes, func(_, text string) bool { return text == "" })
	return attributes
}
