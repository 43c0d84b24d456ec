package topology

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"bridged/internal/frame/ether"
)

type graphML struct {
	XMLName xml.Name `xml:"graphml"`
	Keys    []struct {
		ID      string  `xml:"id,attr"`
		For     string  `xml:"for,attr"`
		Name    string  `xml:"attr.name,attr"`
		Default *string `xml:"default"`
	} `xml:"key"`
	Graphs []struct {
		EdgeDefault string        `xml:"edgedefault,attr"`
		Nodes       []graphMLItem `xml:"node"`
		Edges       []graphMLItem `xml:"edge"`
	} `xml:"graph"`
}

type graphMLItem struct {
	ID       string `xml:"id,attr"`
	Source   string `xml:"source,attr"`
	Target   string `xml:"target,attr"`
	Directed string `xml:"directed,attr"`
	Data     []struct {
		Key  string `xml:"key,attr"`
		Text string `xml:",chardata"`
	} `xml:"data"`
}

// attributes gives an item's data by name, with the defaults for its kind.
func (file *graphML) attributes(item graphMLItem, kind string) map[string]string {
	found := map[string]string{}
	for _, key := range file.Keys {
		if key.Default != nil && (key.For == kind || key.For == "all") {
			found[key.Name] = strings.TrimSpace(*key.Default)
		}
		for _, data := range item.Data {
			if data.Key == key.ID {
				found[key.Name] = strings.Join(strings.Fields(data.Text), " ")
			}
		}
	}
	return found
}

// ParseGraphML reads an undirected graph, such as those of the Internet Topology
// Zoo. A bridge is named by its label, and by its node ID too where labels repeat.
func ParseGraphML(text []byte) (*Graph, error) {
	var file graphML
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	if err := decoder.Decode(&file); err != nil {
		return nil, fmt.Errorf("this is not valid GraphML: %w", err)
	}
	if len(file.Graphs) != 1 {
		return nil, fmt.Errorf("the file holds %d graphs; keep one", len(file.Graphs))
	}
	var b builder
	bridges, err := file.addBridges(&b)
	if err != nil {
		return nil, err
	}
	for _, edge := range file.Graphs[0].Edges {
		from, hasFrom := bridges[edge.Source]
		to, hasTo := bridges[edge.Target]
		switch {
		case !hasFrom || !hasTo:
			return nil, fmt.Errorf("the edge from node %q to node %q names a node that does not exist", edge.Source, edge.Target)
		case edge.Directed == "true" || edge.Directed == "" && file.Graphs[0].EdgeDefault == "directed":
			return nil, fmt.Errorf(`link %s is directed, and cables have no direction; write edgedefault="undirected"`, b.LinkName(Link{A: from, B: to}))
		case from == to:
			continue // some maps have links within one site
		}
		link, err := b.link(from, to)
		if err == nil {
			err = setAll(file.attributes(edge, "edge"), link, b.setLink)
		}
		if err != nil {
			return nil, err
		}
	}
	return b.finish()
}

func (file *graphML) addBridges(b *builder) (map[string]int, error) {
	bridges, uses := map[string]int{}, map[string]int{}
	label := func(node graphMLItem) string { return cmp.Or(file.attributes(node, "node")["label"], node.ID) }
	for _, node := range file.Graphs[0].Nodes {
		uses[label(node)]++
	}
	for _, node := range file.Graphs[0].Nodes {
		name, attributes := label(node), file.attributes(node, "node")
		if uses[name] > 1 {
			name += " #" + node.ID
		}
		if _, err := ether.ParseAddr(attributes["id"]); err != nil && !strings.ContainsAny(attributes["id"], ":-.") {
			delete(attributes, "id") // the Zoo numbers its nodes under that name
		}
		index, isNew, err := b.bridge(name)
		if _, taken := bridges[node.ID]; err == nil && (taken || !isNew) {
			err = fmt.Errorf("node %q (%s) is a duplicate; give each node its own id", node.ID, name)
		}
		bridges[node.ID] = index
		if err == nil {
			err = setAll(attributes, index, b.setBridge)
		}
		if err != nil {
			return nil, err
		}
	}
	return bridges, nil
}

func setAll(attributes map[string]string, index int, set func(index int, key, text string) error) error {
	for _, key := range slices.Sorted(maps.Keys(attributes)) {
		if err := set(index, key, attributes[key]); err != nil {
			return err
		}
	}
	return nil
}
