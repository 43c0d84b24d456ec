// Package policy holds the choices about forwarding that the settings make and the forwarding table carries.
package policy

import "bridged/internal/frame/ether"

// MaxPorts is the most ports that a bridge has.
const MaxPorts = 1024

// Carries reports whether a port with these VLAN settings is in a VLAN.
func Carries(pvid ether.VLAN, tagged *ether.VLANSet, untaggedOnly bool, vlan ether.VLAN) bool {
	if pvid == 0 && tagged == nil {
		return vlan == 0 || !untaggedOnly
	}
	return vlan != 0 && vlan == pvid || tagged.Has(vlan)
}

// ShortPaths names the protocol that supplies the short next hop.
type ShortPaths uint8

// The values of forwarding.short_paths.
const (
	ShortNone ShortPaths = iota
	ShortHURP
	ShortBalanced
	ShortOverheard
)

// ShortPathsNames are the values as the settings spell them.
var ShortPathsNames = []string{"none", "hurp", "balanced", "overheard"}

func (s ShortPaths) String() string { return ShortPathsNames[s] }

// Spread says which frames share a path set.
type Spread uint8

// The values of forwarding.spread.
const (
	SpreadFlow Spread = iota
	SpreadPair
	SpreadVLAN
)

// TreeHops says, for each PCP, for how many hops a frame stays on the tree.
type TreeHops [ether.Priorities]uint8

// WholeTree is more hops than any tree has.
const WholeTree = 255

// TreeHopsByRank takes the hops from the most urgent priority to the least.
func TreeHopsByRank(byRank [ether.Priorities]uint8) (hops TreeHops) {
	for pcp := range ether.PCP(ether.Priorities) {
		hops[pcp] = byRank[pcp.Rank()]
	}
	return hops
}

// DefaultTreeHops keeps only the least urgent frames on the tree.
func DefaultTreeHops() TreeHops { return TreeHopsByRank([ether.Priorities]uint8{7: WholeTree}) }
