package report

import (
	"slices"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

// VLANs lists which access ports are in which. VLANs in a row that have the same ports share an entry.
func (r *Reporter) VLANs() api.VLANs {
	doc := api.VLANs{VLANs: []api.VLANRange{}, InAll: []string{}, UntaggedOnly: []string{}, CoreLinks: []string{}}
	var members [ether.MaxVLAN + 1]api.VLANRange
	for p := range r.Wires.Ports {
		switch s := p.Settings(); {
		case s.Disabled || p.IsMirror():
		case p.Link() != nil && !r.Island.IsBoundary(p):
			doc.CoreLinks = append(doc.CoreLinks, p.Name())
		case s.IsUntaggedOnly() && p.Link() == nil:
			doc.UntaggedOnly = append(doc.UntaggedOnly, p.Name())
		case !s.HasVLANs() || p.Link() != nil:
			doc.InAll = append(doc.InAll, p.Name())
		default:
			members[s.PVID].Untagged = append(members[s.PVID].Untagged, p.Name())
			for _, vlan := range s.Tagged.List() {
				if vlan != s.PVID {
					members[vlan].Tagged = append(members[vlan].Tagged, p.Name())
				}
			}
		}
	}
	for vlan := ether.VLAN(1); vlan <= ether.MaxVLAN; vlan++ {
		own, before := &members[vlan], &members[vlan-1]
		switch {
		case len(own.Tagged)+len(own.Untagged) == 0:
		case vlan > 1 && slices.Equal(own.Tagged, before.Tagged) && slices.Equal(own.Untagged, before.Untagged):
			doc.VLANs[len(doc.VLANs)-1].Last = vlan
		default:
			doc.VLANs = append(doc.VLANs, api.VLANRange{First: vlan, Last: vlan, Untagged: append([]string{}, own.Untagged...), Tagged: append([]string{}, own.Tagged...)})
		}
	}
	return doc
}
