package topology

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"bridged/internal/base/textfile"
)

// labPrefix starts the labels that are meant for us, as in bridged.cost.
const labPrefix = "bridged."

// outsideEnds stand in a brief link for the machine that runs the lab.
var outsideEnds = []string{"host", "mgmt-net", "macvlan"}

type labTopology struct {
	Defaults labNode
	Kinds    map[string]labNode
	Groups   map[string]labNode
	Nodes    labNodes
	// Links are decoded one by one too.
	Links []yaml.Node
}

type labNode struct {
	Kind, Group, Image string
	Labels             labLabels
}

type labLink struct {
	Type      string
	Endpoints []labEnd
	// Endpoint is the only end of a link that leaves the lab.
	Endpoint *labEnd
	Labels   labLabels
}

type labEnd struct{ node string }

// UnmarshalYAML takes the brief form, node:interface, and the extended one.
func (e *labEnd) UnmarshalYAML(value *yaml.Node) error {
	if value.Kind == yaml.ScalarNode {
		e.node, _, _ = strings.Cut(value.Value, ":")
		return nil
	}
	var extended struct{ Node string }
	err := value.Decode(&extended)
	e.node = extended.Node
	return err
}

// parseContainerlab reads a lab's topology definition.
func parseContainerlab(text []byte) (*Graph, error) {
	if err := checkYAMLSigns(text); err != nil {
		return nil, err
	}
	var document yaml.Node
	var file struct{ Topology labTopology }
	err := yaml.Unmarshal(text, &document)
	if err == nil {
		if _, tooLarge := (yamlSizes{}).check(&document, nil); tooLarge != nil {
			return nil, tooLarge
		}
		err = document.Decode(&file)
	}
	if err != nil {
		return nil, fmt.Errorf("%w%s", labError(err), likelyCause(head(text)))
	}
	lab := &file.Topology
	if len(lab.Nodes) == 0 {
		return nil, errors.New(`this YAML has no "nodes" under "topology", as a containerlab file has`)
	}
	var l listing
	if err := lab.addLinks(&l); err != nil {
		return nil, err
	}
	if err := lab.addNodes(&l); err != nil {
		return nil, err
	}
	return l.graph()
}

// labSlips are causes that the YAML parser's errors do not name.
var labSlips = []struct {
	looks *regexp.Regexp
	cure  string
}{
	{regexp.MustCompile("(?m)^```"), "starts with ```; remove it"},
	{regexp.MustCompile(`(?m)^ *\t`), "is indented with a tab; use spaces"},
	{regexp.MustCompile(`\x{a0}`), "has a no-break space; use a plain one"},
	{regexp.MustCompile(`\{\{`), "looks like a template; plan the file that is rendered from it"},
}

func likelyCause(text []byte) string {
	for _, slip := range labSlips {
		if at := slip.looks.FindIndex(text); at != nil {
			return fmt.Sprintf("; line %d %s", textfile.LineAt(text, at[0]), slip.cure)
		}
	}
	return ""
}

// labError keeps the names of Go's types from the user.
func labError(err error) error {
	cause := strings.TrimPrefix(err.Error(), "yaml: ")
	if mismatch, ok := errors.AsType[*yaml.TypeError](err); ok {
		cause = mismatch.Errors[0]
	}
	if line, _, found := strings.Cut(cause, "cannot unmarshal"); found {
		cause = line + "this value has the wrong form; check its indentation, dashes and colons"
	}
	return fmt.Errorf("this is not valid containerlab YAML: %s", cause)
}

func (lab *labTopology) addLinks(l *listing) error {
	isOutside := func(end labEnd) bool {
		_, isNode := lab.Nodes[end.node]
		return !isNode && slices.Contains(outsideEnds, end.node)
	}
	for _, value := range lab.Links {
		var link labLink
		if err := value.Decode(&link); err != nil {
			return labError(err)
		}
		ends := link.Endpoints
		switch {
		case link.Endpoint != nil:
			l.leftOut = append(l.leftOut, Omission{Item: linkItem, Name: linkName(link.Endpoint.node, link.Type), Reason: leavesLab})
		case len(ends) != 2:
			return fmt.Errorf(`line %d: a link needs two ends, as in endpoints: ["a:eth1", "b:eth1"]`, value.Line)
		case slices.ContainsFunc(ends, isOutside):
			l.leftOut = append(l.leftOut, Omission{Item: linkItem, Name: linkName(ends[0].node, ends[1].node), Reason: leavesLab})
		default:
			l.edges = append(l.edges, listedEdge{from: ends[0].node, to: ends[1].node, attributes: link.Labels})
		}
	}
	return nil
}

// addNodes comes after the links, which tell hosts from bridges.
func (lab *labTopology) addNodes(l *listing) error {
	names := slices.SortedFunc(maps.Keys(lab.Nodes), func(a, b string) int {
		return cmp.Or(cmp.Compare(lab.Nodes[a].Line, lab.Nodes[b].Line), cmp.Compare(lab.Nodes[a].Column, lab.Nodes[b].Column))
	})
	links := map[string]int{}
	for _, edge := range l.edges {
		links[edge.from]++
		links[edge.to]++
	}
	nodes := map[string]labNode{}
	forwarding := map[string]bool{}
	for _, name := range names {
		node, err := lab.resolve(lab.Nodes[name])
		if err != nil {
			return err
		}
		nodes[name] = node
		if links[name] > 1 && node.Labels["role"] != "host" && !node.isSwitch() {
			forwarding[node.Image] = true
		}
	}
	for _, name := range names {
		isHost, err := nodes[name].isHost(forwarding)
		if err != nil {
			return fmt.Errorf("node %s: %w", name, err)
		}
		listed := listedNode{id: name, attributes: nodes[name].Labels}
		if isHost {
			listed.notBridge = ordinaryHost
			l.leftOut = append(l.leftOut, Omission{Item: nodeItem, Name: name, Reason: ordinaryHost})
		}
		l.nodes = append(l.nodes, listed)
	}
	return nil
}

// resolve fills a node in from its group, then its kind, then the defaults.
func (lab *labTopology) resolve(value yaml.Node) (labNode, error) {
	var own labNode
	if err := value.Decode(&own); err != nil {
		return own, labError(err)
	}
	group := lab.Groups[cmp.Or(own.Group, lab.Defaults.Group)]
	node := labNode{Kind: cmp.Or(own.Kind, group.Kind, lab.Defaults.Kind), Labels: labLabels{}}
	for _, layer := range []labNode{lab.Defaults, lab.Kinds[node.Kind], group, own} {
		node.Image = cmp.Or(layer.Image, node.Image)
		maps.Copy(node.Labels, layer.Labels)
	}
	return node, nil
}

func (n labNode) isSwitch() bool {
	kind, _ := parseSwitch(n.Labels["switch"])
	return kind != ""
}

// isHost is given the images of the nodes that have several links. The kind cannot decide
// alone, since the daemon runs in plain Linux containers just as hosts do.
func (n labNode) isHost(forwarding map[string]bool) (bool, error) {
	switch role := n.Labels["role"]; role {
	case "host", "bridge":
		return role == "host", nil
	case "":
		if n.isSwitch() {
			return false, nil
		}
		isContainer := n.Kind == "linux" || n.Kind == "ext-container"
		return n.Kind == "host" || isContainer && len(forwarding) > 0 && !forwarding[n.Image], nil
	default:
		return false, fmt.Errorf("%srole %q is not allowed; use bridge or host, or for an ordinary switch %[1]sswitch: managed or unmanaged", labPrefix, role)
	}
}

// labLabels are those that are meant for us, without their prefix.
type labLabels map[string]string

// UnmarshalYAML leaves out the others.
func (l *labLabels) UnmarshalYAML(value *yaml.Node) error {
	var all map[string]string
	err := value.Decode(&all)
	*l = labLabels{}
	for key, text := range all {
		if name, hasPrefix := strings.CutPrefix(key, labPrefix); hasPrefix && (name == "role" || isOurs(name)) {
			(*l)[name] = text
		}
	}
	return err
}
