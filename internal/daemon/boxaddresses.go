package daemon

import (
	"slices"

	"bridged/fdb"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// boxAddresses keeps the box's MAC addresses at the local port, whoever sends from them.
type boxAddresses struct {
	addresses []ether.Addr
	port      forward.PortID
	vlans     forward.Port
}

// keep changes the table only if something is new, since that takes a sweep.
func (b *boxAddresses) keep(stations *fdb.Table, addresses []ether.Addr, local forward.PortID, settings config.Port) {
	vlans := forward.Port{PVID: settings.PVID, Tagged: settings.Tagged, UntaggedOnly: settings.IsUntaggedOnly()}
	hasSameVLANs := vlans.PVID == b.vlans.PVID && vlans.Tagged.Equal(b.vlans.Tagged) && vlans.UntaggedOnly == b.vlans.UntaggedOnly
	if hasSameVLANs && local == b.port && slices.Equal(addresses, b.addresses) {
		return
	}
	*b = boxAddresses{addresses: addresses, port: local, vlans: vlans}
	reservation := fdb.Reservation{At: fdb.Local(uint16(local))}
	reservation.InVLAN = func(vlan uint16) bool { return vlans.Carries(ether.VLAN(vlan)) }
	for _, address := range addresses {
		reservation.Addresses = append(reservation.Addresses, uint64(address))
	}
	stations.Reserve(reservation)
}

// release must come before the port's ID is another's.
func (b *boxAddresses) release(stations *fdb.Table) {
	*b = boxAddresses{}
	stations.Reserve(fdb.Reservation{})
}
