package sim

import "slices"

// nodeSet has a bit for each node of one network.
type nodeSet []uint64

func (n *network) newSet() nodeSet { return make(nodeSet, len(n.nodes)/64+1) }

func (s nodeSet) has(b *node) bool { return s[b.index/64]&(1<<(b.index%64)) != 0 }

func (s nodeSet) add(b *node) { s[b.index/64] |= 1 << (b.index % 64) }

func (s nodeSet) isEmpty() bool { return slices.Max(s) == 0 }

func (s nodeSet) addAll(other nodeSet) {
	for i := range s {
		s[i] |= other[i]
	}
}

func (s nodeSet) meets(other nodeSet) bool {
	for i := range s {
		if s[i]&other[i] != 0 {
			return true
		}
	}
	return false
}
