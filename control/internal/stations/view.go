package stations

import (
	"cmp"

	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/stations/multicast"
	"bridged/control/internal/stations/roam"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/bindings"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// Database is the forwarding database. It is only read here, and changed through Edits.
type Database interface {
	Lookup(fdb.Key) (fdb.Location, bool)
	Station(fdb.Key) (fdb.Station, bool)
	HasVLAN(vlan uint16) bool
	Usage() fdb.Usage
}

// View is what the parts below may read.
type View struct {
	facts    *env.Facts
	wires    *wires.View
	tree     *tree.View
	island   *island.View
	database Database

	history  *roam.History
	keeper   *Keeper
	groups   *multicast.Groups
	bindings *bindings.Table
	moves    uint64
}

// BridgeOf returns the member at which a station is, or zero.
func (v *View) BridgeOf(vlan ether.VLAN, station ether.Addr) (ether.Addr, fdb.Location) {
	at, known := v.keeper.lookup(fdb.MakeKey(uint16(vlan), uint64(station)))
	switch {
	case !known || at.IsAway():
		return 0, at
	case !at.IsRemote():
		return v.facts.ID, at
	case v.island.Reaches(ether.Addr(at.Bridge())):
		return ether.Addr(at.Bridge()), at
	default:
		return 0, at
	}
}

// Whereabouts lists a station's entries in all VLANs. The search is slow.
func (v *View) Whereabouts(address ether.Addr) (found []fdb.Station) {
	for vlan := range uint16(ether.MaxVLAN + 2) {
		if station, known := v.database.Station(fdb.MakeKey(vlan, uint64(address))); known {
			found = append(found, station)
		}
	}
	return found
}

// Database is the MAC table.
func (v *View) Database() Database { return v.database }

// Bindings has the hosts' IP addresses. The dataplane fills it.
func (v *View) Bindings() *bindings.Table { return v.bindings }

// Clock is the island's time, by which moves are ordered.
func (v *View) Clock() uint64 { return v.history.Clock(v.facts.Now) }

// Moves counts the known stations that have turned up here.
func (v *View) Moves() uint64 { return v.moves }

// HeldBytes is how much waits for stations that are away.
func (v *View) HeldBytes() int { return v.keeper.holder.Bytes() }

// Flapping lists the stations whose moves are no longer announced.
func (v *View) Flapping() []fdb.Key { return v.history.Flapping(v.facts.Now) }

// LastPlaces are where a station that has just moved is, and where it was.
func (v *View) LastPlaces(station fdb.Key) [2]fdb.Location {
	last, _ := v.history.Last(v.facts.Now, station)
	return last.Places
}

// PlaceName is that of a port here, or of another member.
func (v *View) PlaceName(at fdb.Location) string {
	if at.IsRemote() {
		return cmp.Or(v.island.Name(ether.Addr(at.Bridge())), "another bridge")
	}
	return v.wires.PortName(forward.PortID(at.Port()))
}

// Multicast says which ports want which groups. It is nil unless their messages are of interest.
func (v *View) Multicast() *forward.Multicast { return v.groups.Table() }

// Overflowing lists the ports that get every group, because their hosts have joined more than fit.
func (v *View) Overflowing() []forward.PortID { return v.groups.Overflowing() }
