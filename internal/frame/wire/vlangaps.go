package wire

import (
	"cmp"
	"slices"

	"bridged/internal/frame/ether"
)

// MaxVLANGaps is how many ranges VLANGaps holds.
const MaxVLANGaps = 32

// VLANGaps are ranges of VLANs that a port does not carry, with 0 for the untagged LAN. Where
// there are too many, the narrowest are left out. So a VLAN in a gap is surely not carried.
type VLANGaps struct {
	count uint8
	gaps  [MaxVLANGaps]vlanGap
}

type vlanGap struct{ first, last ether.VLAN }

// MakeVLANGaps finds the gaps between the VLANs that a port carries.
func MakeVLANGaps(carries func(ether.VLAN) bool) (g VLANGaps) {
	var gaps []vlanGap
	for vlan := range ether.MaxVLAN + 1 {
		switch last := len(gaps) - 1; {
		case carries(vlan):
		case last >= 0 && gaps[last].last == vlan-1:
			gaps[last].last = vlan
		default:
			gaps = append(gaps, vlanGap{vlan, vlan})
		}
	}
	slices.SortStableFunc(gaps, func(a, b vlanGap) int { return cmp.Compare(b.last-b.first, a.last-a.first) })
	g.count = uint8(copy(g.gaps[:], gaps))
	return g
}

// Has reports whether a VLAN is in a gap.
func (g *VLANGaps) Has(vlan ether.VLAN) bool {
	return slices.ContainsFunc(g.gaps[:g.count], func(gap vlanGap) bool { return gap.first <= vlan && vlan <= gap.last })
}

func (w *writer) vlanGaps(g *VLANGaps) *writer {
	w.u8(g.count)
	for _, gap := range g.gaps[:g.count] {
		w.u16(uint16(gap.first)).u16(uint16(gap.last))
	}
	return w
}

func (r *reader) vlanGaps() (g VLANGaps) {
	count := r.u8()
	r.require(count <= MaxVLANGaps)
	g.count = min(count, MaxVLANGaps)
	for i := range g.count {
		gap := vlanGap{first: ether.VLAN(r.u16()), last: ether.VLAN(r.u16())}
		r.require(gap.first <= gap.last && gap.last <= ether.MaxVLAN)
		g.gaps[i] = gap
	}
	return g
}
