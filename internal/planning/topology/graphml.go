package topology

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strings"

	"bridged/internal/frame/ether"
)

type graphML struct {
	XMLName xml.Name
	Keys    []graphMLKey   `xml:"key"`
	Graphs  []graphMLGraph `xml:"graph"`
}

type graphMLKey struct {
	ID      string  `xml:"id,attr"`
	For     string  `xml:"for,attr"`
	Name    string  `xml:"attr.name,attr"`
	Default *string `xml:"default"`
}

// maxGraphMLKeys is how many keys may bear the names that are read. Each is looked for in every node and edge.
const maxGraphMLKeys = 64

type graphMLGraph struct {
	EdgeDefault string        `xml:"edgedefault,attr"`
	Nodes       []graphMLNode `xml:"node"`
	Edges       []graphMLEdge `xml:"edge"`
	Hyperedges  []struct {
		Ends []struct {
			Node string `xml:"node,attr"`
		} `xml:"endpoint"`
	} `xml:"hyperedge"`
}

type graphMLNode struct {
	ID   string        `xml:"id,attr"`
	Data []graphMLData `xml:"data"`
	// Members makes the node a group.
	Members *graphMLGraph `xml:"graph"`
}

type graphMLEdge struct {
	Source   string        `xml:"source,attr"`
	Target   string        `xml:"target,attr"`
	Directed string        `xml:"directed,attr"`
	Data     []graphMLData `xml:"data"`
}

// graphMLData is a data element, or any element of the graphics that yEd keeps in one.
type graphMLData struct {
	XMLName  xml.Name
	Key      string        `xml:"key,attr"`
	Text     string        `xml:",chardata"`
	Children []graphMLData `xml:",any"`
}

// ParseGraphML reads a graph such as those of yEd and the Internet Topology Zoo.
func ParseGraphML(text []byte) (*Graph, error) {
	if err := checkGraphMLSize(text); err != nil {
		return nil, err
	}
	var file graphML
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	decoder.Entity = xml.HTMLEntity
	err := decoder.Decode(&file)
	if root := file.XMLName.Local; root != "" && root != "graphml" {
		return nil, fmt.Errorf("this XML starts with <%s>: %w", root, errUnknownFormat)
	}
	if err != nil && strings.Contains(err.Error(), "exceeded max depth") {
		return nil, errTooDeep
	}
	if err != nil {
		return nil, fmt.Errorf("this is not valid GraphML: %w", err)
	}
	if len(file.Graphs) != 1 {
		return nil, fmt.Errorf("the file holds %d graphs; keep one", len(file.Graphs))
	}
	if err := file.keepOurKeys(); err != nil {
		return nil, err
	}
	r := graphMLReader{graphML: &file, isPlain: file.Graphs[0].isPlain()}
	r.read(&file.Graphs[0])
	return r.graph()
}

// checkGraphMLSize comes before the parser. An element counts as a part, and an attribute as half of one.
func checkGraphMLSize(text []byte) error {
	count := func(mark string) int { return bytes.Count(text, []byte(mark)) }
	switch {
	case count("<node ") > maxNodes:
		return errManyNodes
	case count("<edge ") > maxEdges:
		return errManyLinks
	case count("<")-count("</")+count("=")/2 > maxParts:
		return errManyParts
	default:
		return nil
	}
}

func (file *graphML) keepOurKeys() error {
	file.Keys = slices.DeleteFunc(file.Keys, func(key graphMLKey) bool { return key.Name != "label" && !isOurs(key.Name) })
	if len(file.Keys) > maxGraphMLKeys {
		return fmt.Errorf("more than %d keys are named label, %s; keep one of each", maxGraphMLKeys, strings.Join(ourKeys, ", "))
	}
	for _, key := range file.Keys {
		if key.Default == nil {
			continue
		}
		*key.Default = strings.TrimSpace(*key.Default)
		if err := checkLength(*key.Default); err != nil {
			return err
		}
	}
	return nil
}

type graphMLReader struct {
	*graphML
	listing
	isPlain bool
}

// isPlain reports whether the outermost level is an undirected network by itself, as no
// drawing of yEd's is. Then all its nodes are bridges, and their graphics do not name them.
func (g *graphMLGraph) isPlain() bool {
	isLinked := map[string]bool{}
	for _, node := range g.Nodes {
		isLinked[node.ID] = false
	}
	for _, edge := range g.Edges {
		_, hasSource := isLinked[edge.Source]
		_, hasTarget := isLinked[edge.Target]
		if !hasSource || !hasTarget || g.isDirected(edge) {
			return false
		}
		isLinked[edge.Source] = true
		isLinked[edge.Target] = true
	}
	hasLooseGroup := slices.ContainsFunc(g.Nodes, func(n graphMLNode) bool { return n.Members != nil && !isLinked[n.ID] })
	return len(g.Edges) > 0 && !hasLooseGroup
}

func (g *graphMLGraph) isDirected(edge graphMLEdge) bool {
	return edge.Directed == "true" || edge.Directed == "" && g.EdgeDefault == "directed"
}

func (r *graphMLReader) read(g *graphMLGraph) {
	for _, node := range g.Nodes {
		listed := r.node(node)
		isGroup := node.Members != nil && !r.isPlain
		if isGroup {
			listed.notBridge = endsAtGroup
		}
		r.nodes = append(r.nodes, listed)
		if isGroup {
			r.read(node.Members)
		} else {
			r.leaveOutMembers(node)
		}
	}
	for _, edge := range g.Edges {
		r.edges = append(r.edges, listedEdge{
			from:       edge.Source,
			to:         edge.Target,
			isDirected: g.isDirected(edge),
			attributes: r.attributes(edge.Data, "edge"),
		})
	}
	for _, hyperedge := range g.Hyperedges {
		var ends []string
		for _, end := range hyperedge.Ends {
			ends = append(ends, end.Node)
		}
		r.leftOut = append(r.leftOut, Omission{Item: linkItem, Name: strings.Join(ends, " -- "), Reason: manyEnds})
	}
}

func (r *graphMLReader) leaveOutMembers(node graphMLNode) {
	if node.Members == nil {
		return
	}
	for _, member := range node.Members.Nodes {
		r.leftOut = append(r.leftOut, Omission{Item: nodeItem, Name: r.node(member).name(), Reason: insideBridge})
		r.leaveOutMembers(member)
	}
}

func (r *graphMLReader) node(node graphMLNode) listedNode {
	attributes := r.attributes(node.Data, "node")
	if _, err := ether.ParseAddr(attributes["id"]); err != nil && !strings.ContainsAny(attributes["id"], ":-.") {
		delete(attributes, "id") // the Zoo numbers its nodes under that name
	}
	label := attributes["label"]
	if !r.isPlain {
		label = cmp.Or(drawnLabel(node.Data), label)
	}
	return listedNode{id: node.ID, label: label, attributes: attributes}
}

// drawnLabel returns the first text that yEd shows on a node, however deep its shape keeps it.
func drawnLabel(elements []graphMLData) string {
	for _, element := range elements {
		label := drawnLabel(element.Children)
		if name := element.XMLName.Local; name == "NodeLabel" || name == "Label.Text" {
			label = oneLine(element.Text)
		}
		if label != "" {
			return label
		}
	}
	return ""
}

// attributes gives an item's data by name, with the defaults for its kind.
func (file *graphML) attributes(item []graphMLData, kind string) map[string]string {
	found := map[string]string{}
	for _, key := range file.Keys {
		if key.Default != nil && (key.For == kind || key.For == "all") {
			found[key.Name] = *key.Default
		}
		for _, data := range item {
			if data.Key == key.ID {
				found[key.Name] = oneLine(data.Text)
			}
		}
	}
	return found
}
