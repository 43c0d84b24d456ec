package topology

// Omission is something in a file that is not part of the planned network.
type Omission struct {
	Item   Item   `json:"item"`
	Name   string `json:"name"`
	Reason Reason `json:"reason"`
}

// Item is what kind of thing is left out.
type Item string

// The items. A node is anything else that a drawing has in a bridge's place.
const (
	bridgeItem    Item = "bridge"
	switchItem    Item = "switch"
	attributeItem Item = "attribute"
	linkItem      Item = "link"
	nodeItem      Item = "node"
)

// Reason is why something is left out.
type Reason string

// The reasons.
const (
	notConnected Reason = "not_connected"
	selfLink     Reason = "self_link"
	wayBack      Reason = "way_back"
	endsAtGroup  Reason = "ends_at_group"
	insideBridge Reason = "inside_bridge"
	manyEnds     Reason = "many_ends"
	ordinaryHost Reason = "host"
	leavesLab    Reason = "leaves_lab"

	unknownSwitch Reason = "unknown_switch"
	unknownBackup Reason = "unknown_backup"
)

var explanations = map[Reason]string{
	notConnected: "not connected to the largest part",
	selfLink:     "from a bridge to itself",
	wayBack:      "the second arrow of a link drawn both ways",
	endsAtGroup:  "drawn to a group, not to a bridge in it",
	insideBridge: "drawn inside a bridge",
	manyEnds:     "drawn as a hyperedge",
	ordinaryHost: "taken for an ordinary host",
	leavesLab:    "not to another node of the lab",

	unknownSwitch: "switch must be managed or unmanaged, so this is planned as a bridge",
	unknownBackup: "backup must be true or false, so this is planned as false",
}

// Explain gives the reason in words that can follow a name.
func (r Reason) Explain() string { return explanations[r] }

// FindLeftOut returns the node of a name that the file has and the graph has not.
func (g *Graph) FindLeftOut(name string) (Omission, bool) {
	for _, o := range g.LeftOut {
		if o.Item != linkItem && o.Item != attributeItem && nameKey(o.Name) == nameKey(name) {
			return o, true
		}
	}
	return Omission{}, false
}
