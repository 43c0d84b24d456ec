// Package localport keeps the local port: the TAP device behind which the box's own stack sits.
package localport

import (
	"cmp"
	"context"
	"errors"
	"os"
	"slices"
	"time"

	"bridged/fdb"
	"bridged/internal/config"
	"bridged/internal/daemon/carrier"
	"bridged/internal/daemon/identity"
	"bridged/internal/daemon/nicport"
	"bridged/internal/daemon/repairs"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// Port outlasts its device, which it can make again. It is for one goroutine.
type Port struct {
	*nicport.Shared
	Stations *fdb.Table
	BridgeID ether.Addr
	// Facts are for the links. The port fills in what its device shows.
	Facts carrier.Local

	// Link is nil unless the port is open.
	Link *carrier.Link
	// outfit is from the last look at the device.
	outfit   nic.Outfit
	reserved reservation
	drops    uint64
}

// Open adopts or makes the device, and adds it to the dataplane. It takes over held, a descriptor that systemd may have kept.
// The caller then adds the link, and calls Start.
func (p *Port) Open(id forward.PortID, name string, held *os.File, census *nic.Census) error {
	tap, err := p.Kernel.OpenLocalPort(name, cmp.Or(p.outfit.Address, identity.LocalAddress(p.BridgeID)), held)
	if err != nil {
		return err
	}
	on := netdev.Attachment{Name: name, Index: tap.Index(), Tap: tap.File(), SegmentsUDP: p.Kernel.Features().DescribesUDP}
	if err := p.Plane.Add(id, on); err != nil {
		tap.Release()
		return err
	}
	p.Link = carrier.NewLink(id, tap.Index(), netdev.Device{})
	p.Link.TAP = tap
	found := census.ByIndex(tap.Index())
	p.Facts.InnerAddress = identity.InnerAddress(p.BridgeID)
	p.Facts.LeadsOut = found != nil && found.BridgesOut()
	p.Links.SetLocal(p.Facts)
	return nil
}

// Start gives a new device what a deleted one had, and any device its MTU, and only then a carrier.
func (p *Port) Start(settings *config.Settings) (err error) {
	if !p.Link.TAP.IsAdopted() {
		err = p.Link.TAP.Restore(p.outfit)
	}
	wanted, _ := settings.Port(settings.Tap)
	_, mtuErr := p.SetMTU(wanted.MTU)
	p.Links.StartLocal()
	return errors.Join(err, mtuErr)
}

// SetMTU takes zero for a port without that setting, which then keeps what it has.
func (p *Port) SetMTU(mtu int) (isChanged bool, err error) {
	if mtu == 0 {
		return false, nil
	}
	return p.Link.TAP.SetMTU(mtu)
}

// Follow follows what the box has set and built on the device. It puts back the MTU of the settings, or says why it cannot.
func (p *Port) Follow(found *nic.Interface, settings *config.Settings) (err error) {
	p.outfit = found.Outfit()
	if wanted, _ := settings.Port(found.Name); wanted.MTU != 0 && wanted.MTU != found.MTU {
		var isRestored bool
		isRestored, err = p.Link.TAP.SetMTU(wanted.MTU)
		if isRestored {
			p.Repairs.Add(found.Name, repairs.MTURestored)
		}
	}
	addresses := found.BoxAddresses()
	p.reserve(addresses, settings.PortOn(netdev.Device{Name: found.Name, Local: true}))
	p.Facts.LeadsOut = found.BridgesOut()
	p.Facts.BoxAddress = addresses[len(addresses)-1]
	p.Links.SetLocal(p.Facts)
	return err
}

// reservation keeps the box's MAC addresses at the local port, whoever sends from them.
type reservation struct {
	addresses []ether.Addr
	vlans     forward.Port
}

// reserve changes the station table only if something is new, since that takes a sweep.
func (p *Port) reserve(addresses []ether.Addr, settings config.Port) {
	vlans, before := forward.Port{PVID: settings.PVID, Tagged: settings.Tagged, UntaggedOnly: settings.IsUntaggedOnly()}, p.reserved.vlans
	hasSameVLANs := vlans.PVID == before.PVID && vlans.Tagged.Equal(before.Tagged) && vlans.UntaggedOnly == before.UntaggedOnly
	if hasSameVLANs && slices.Equal(addresses, p.reserved.addresses) {
		return
	}
	p.reserved = reservation{addresses: addresses, vlans: vlans}
	wanted := fdb.Reservation{At: fdb.Local(uint16(p.Link.ID))}
	wanted.InVLAN = func(vlan uint16) bool { return vlans.Carries(ether.VLAN(vlan)) }
	for _, address := range addresses {
		wanted.Addresses = append(wanted.Addresses, uint64(address))
	}
	p.Stations.Reserve(wanted)
}

// HookCache gives the port the kernel cache's program, or takes it away if the cache is off.
func (p *Port) HookCache(found *nic.Interface) {
	p.Links.Tune(p.Link, netdev.Tuning{Caching: p.Link.TAP.HookCache(found, p.Programs().Local)}, netdev.DivertsNothing)
}

// CountLosses tells the dataplane what the device has dropped since the last call.
func (p *Port) CountLosses(counters map[int]nic.Counters) {
	if now, exists := counters[p.Link.Index]; exists {
		p.Plane.LocalLosses(p.Link.ID, now.SendDrops-p.drops)
		p.drops = now.SendDrops
	}
}

// Close must come before the port's ID is another's. The device stays if it was made to persist.
func (p *Port) Close() {
	p.Plane.Remove(p.Link.ID)
	p.reserved = reservation{}
	p.Stations.Reserve(fdb.Reservation{})
	p.Link.TAP.Release()
	p.Link = nil
	p.drops = 0
}

// ResolveAgain has the box repeat its unanswered ARP requests after a restart, until all ports can have opened.
// A lost carrier has emptied its ARP table, and it would wait a second.
func ResolveAgain(ctx context.Context, kernel nic.LocalPorts, local *nic.Interface) {
	const rounds, pause = 12, 25 * time.Millisecond
	indexes := local.WithAllAbove()
	for range rounds {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
			kernel.ResolveAgain(indexes)
		}
	}
}
