package control

import (
	"cmp"
	"fmt"

	"bridged/control/internal/stations/roam"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// maxFlapNotes keeps a loop behind some port, which makes every station flap, from flooding the status.
const maxFlapNotes = 5

// whereabouts lists a station's entries in all VLANs.
func (b *Bridge) whereabouts(address ether.Addr) (found []fdb.Station) {
	for vlan := range uint16(ether.MaxVLAN + 2) {
		key := fdb.MakeKey(vlan, uint64(address))
		if at, known := b.stations.Lookup(key); known {
			found = append(found, fdb.Station{Key: key, Location: at})
		}
	}
	return found
}

func (b *Bridge) accessPort(name string) (*port, error) {
	var only *port
	for p := range b.eachPort {
		switch isAccess := p.link == nil && p.mode == forward.Bare; {
		case p.device.Name == name && isAccess:
			return p, nil
		case p.device.Name == name:
			return nil, fmt.Errorf("%s is not a forwarding access port; see bridged show ports", name)
		case name == "" && isAccess && !p.device.Local && only != nil:
			return nil, fmt.Errorf("this bridge has several access ports; name the station's, such as %s", p.device.Name)
		case name == "" && isAccess && !p.device.Local:
			only = p
		}
	}
	if only == nil {
		return nil, fmt.Errorf("there is no such access port as %q; see bridged show ports", name)
	}
	return only, nil
}

// Leave holds a station's frames as if its port had gone down, and reports
// whether it was here. With a port's name, it must have been on that port.
func (b *Bridge) Leave(address ether.Addr, portName string) (wasHere bool, err error) {
	var only *port
	if portName != "" {
		if only, err = b.accessPort(portName); err != nil {
			return false, err
		}
	}
	for _, known := range b.whereabouts(address) {
		at := known.Location
		if at.IsRemote() || at.IsAway() || at.IsStatic() || only != nil && only.id != forward.PortID(at.Port()) {
			continue
		}
		away := roam.Absence{Place: fdb.Away(at.Port(), true), Station: known.Key}
		b.roam.holder.Begin(away, b.now.Add(b.settings.HoldTime))
		b.edit(func(stations *fdb.Table) { stations.Place(known.Key, away.Place, b.now.Seconds()) })
		wasHere = true
	}
	return wasHere, nil
}

// Join acts as if a station had sent a frame on a port, and returns that port's
// name. Without a name it is the station's last port here, or the only access port.
func (b *Bridge) Join(address ether.Addr, portName string) (string, error) {
	entries := b.whereabouts(address)
	for _, known := range entries {
		if !known.Location.IsRemote() {
			portName = cmp.Or(portName, b.portName(int(known.Location.Port())))
		}
	}
	p, err := b.accessPort(portName)
	if err != nil {
		return "", err
	}
	arrive := func(station fdb.Key) {
		at := fdb.Local(uint16(p.id))
		before, known := b.stations.Lookup(station)
		b.relocate(station, at)
		b.arrive(station, at, fdb.Outcome{WasKnown: known, Before: before})
	}
	arrive(fdb.MakeKey(uint16(p.settings.PVID), uint64(address)))
	for _, known := range entries {
		if vlan := ether.VLAN(known.Key.VLAN()); vlan != p.settings.PVID && b.table.Port(p.id).Carries(vlan) {
			arrive(known.Key)
		}
	}
	return p.device.Name, nil
}

func (b *Bridge) flapNotes() (notes []api.Note) {
	flapping := b.roam.history.Flapping(b.now)
	for _, station := range flapping[:min(len(flapping), maxFlapNotes)] {
		last, _ := b.roam.history.Last(b.now, station)
		one, other := b.placeName(last.Places[0]), b.placeName(last.Places[1])
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("the station %v is flapping between %s and %s, so its moves are no longer announced", ether.Addr(station.Address()), min(one, other), max(one, other)),
			Cure:    "look for two hosts with that address, or for a loop through a switch without spanning tree",
		})
	}
	return notes
}

func (b *Bridge) placeName(at fdb.Location) string {
	if at.IsRemote() {
		return cmp.Or(b.memberName(ether.Addr(at.Bridge())), "another bridge")
	}
	return b.portName(int(at.Port()))
}
