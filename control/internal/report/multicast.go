package report

import (
	"cmp"
	"maps"
	"slices"

	"bridged/internal/api"
	"bridged/internal/forward"
)

// Multicast lists what snooping has found out.
func (r *Reporter) Multicast(inForce *forward.Table) api.Multicast {
	s := r.Facts.Settings
	doc := api.Multicast{Snooping: s.Snooping, Querier: s.Querier, Domains: []api.MulticastDomain{}, Groups: []api.MulticastGroup{}, TakeAll: []string{}}
	if !s.Snooping {
		return doc
	}
	table := r.Stations.Multicast()
	domains := slices.Concat(slices.Collect(maps.Keys(table.Queried)), slices.Collect(maps.Keys(table.Routers)))
	for group, ports := range table.Listeners {
		domains = append(domains, forward.Domain{VLAN: group.VLAN, IsV6: group.Address.Is6()})
		doc.Groups = append(doc.Groups, api.MulticastGroup{VLAN: group.VLAN, Group: group.Address, Ports: r.Wires.PortNames(ports)})
	}
	slices.SortFunc(doc.Groups, func(a, b api.MulticastGroup) int {
		return cmp.Or(cmp.Compare(a.VLAN, b.VLAN), a.Group.Compare(b.Group))
	})
	slices.SortFunc(domains, func(a, b forward.Domain) int {
		return cmp.Or(cmp.Compare(a.VLAN, b.VLAN), cmp.Compare(protocolOf(a), protocolOf(b)))
	})
	for _, domain := range slices.Compact(domains) {
		filters, hasQuerier := table.Queried[domain]
		doc.Domains = append(doc.Domains, api.MulticastDomain{
			VLAN: domain.VLAN, Protocol: protocolOf(domain), HasQuerier: hasQuerier, Filters: filters, RouterPorts: r.Wires.PortNames(table.Routers[domain]),
		})
	}
	for p := range r.Wires.Ports {
		if r.Island.IsBare(p) && (table.FloodAll[p.ID()] || inForce.Port(p.ID()).TakesAllGroups) {
			doc.TakeAll = append(doc.TakeAll, p.Name())
		}
	}
	return doc
}

func protocolOf(domain forward.Domain) api.MulticastProtocol {
	if domain.IsV6 {
		return api.MLD
	}
	return api.IGMP
}
