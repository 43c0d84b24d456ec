package ether

import (
	"cmp"
	"fmt"
	"math/bits"
	"strings"
)

// VLANSet is a set of VLAN IDs. A nil set is empty.
type VLANSet [64]uint64

// Add puts a VLAN in the set.
func (s *VLANSet) Add(vlan VLAN) { s[vlan>>6&63] |= 1 << (vlan & 63) }

// Remove takes a VLAN out of the set.
func (s *VLANSet) Remove(vlan VLAN) { s[vlan>>6&63] &^= 1 << (vlan & 63) }

// AddRange puts the VLANs from first to last in the set.
func (s *VLANSet) AddRange(first, last VLAN) {
	const all = ^uint64(0)
	for vlan := first; vlan <= last; vlan = (vlan | 63) + 1 {
		end := min(last, vlan|63)
		s[vlan>>6&63] |= all << (vlan & 63) & (all >> (63 - end&63))
	}
}

// AddAll puts another set's VLANs in the set.
func (s *VLANSet) AddAll(other *VLANSet) {
	for i := 0; other != nil && i < len(s); i++ {
		s[i] |= other[i]
	}
}

// Len counts the VLANs.
func (s *VLANSet) Len() (count int) {
	for i := 0; s != nil && i < len(s); i++ {
		count += bits.OnesCount64(s[i])
	}
	return count
}

// Has reports whether a VLAN is in the set.
func (s *VLANSet) Has(vlan VLAN) bool { return s != nil && s[vlan>>6&63]&(1<<(vlan&63)) != 0 }

// List returns the VLANs in rising order.
func (s *VLANSet) List() (vlans []VLAN) {
	for vlan := VLAN(1); s != nil && vlan <= MaxVLAN; vlan++ {
		if s.Has(vlan) {
			vlans = append(vlans, vlan)
		}
	}
	return vlans
}

// Equal reports whether two sets have the same VLANs.
func (s *VLANSet) Equal(other *VLANSet) bool {
	var none VLANSet
	return *cmp.Or(s, &none) == *cmp.Or(other, &none)
}

// String lists the set with ranges, like 20,100-199.
func (s *VLANSet) String() string {
	var parts []string
	for first := VLAN(1); s != nil && first <= MaxVLAN; first++ {
		if !s.Has(first) {
			continue
		}
		last := first
		for last < MaxVLAN && s.Has(last+1) {
			last++
		}
		if last == first {
			parts = append(parts, fmt.Sprint(first))
		} else {
			parts = append(parts, fmt.Sprintf("%d-%d", first, last))
		}
		first = last
	}
	return strings.Join(parts, ",")
}
