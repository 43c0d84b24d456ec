package stations

import (
	"cmp"
	"fmt"

	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// Leave holds a station's frames as if its port had gone down, and reports
// whether it was here. With a port's name, it must have been on that port.
func (s *Part) Leave(address ether.Addr, portName string) (wasHere bool, err error) {
	var only *wires.Port
	if portName != "" {
		only, err = s.accessPort(portName)
		if err != nil {
			return false, err
		}
	}
	for _, known := range s.Whereabouts(address) {
		at := known.Location
		isLearnedHere := !at.IsRemote() && !at.IsAway() && !at.IsStatic()
		isOnThePort := only == nil || only.ID() == forward.PortID(at.Port())
		if isLearnedHere && isOnThePort {
			s.Keeper.holdStation(known.Key, at.Port())
			wasHere = true
		}
	}
	return wasHere, nil
}

// Join acts as if a station had sent a frame on a port, and returns that port's
// name. Without a name it is the station's last port here, or the only access port.
func (s *Part) Join(address ether.Addr, portName string) (string, error) {
	entries := s.Whereabouts(address)
	for _, known := range entries {
		if !known.Location.IsRemote() {
			portName = cmp.Or(portName, s.wires.PortName(forward.PortID(known.Location.Port())))
		}
	}
	p, err := s.accessPort(portName)
	if err != nil {
		return "", err
	}
	settings := p.Settings()
	s.joinVLAN(fdb.MakeKey(uint16(settings.PVID), uint64(address)), p)
	for _, known := range entries {
		if vlan := ether.VLAN(known.Key.VLAN()); vlan != settings.PVID && settings.Carries(vlan) {
			s.joinVLAN(known.Key, p)
		}
	}
	s.Groups.Ask(p)
	return p.Device().Name, nil
}

func (s *Part) joinVLAN(station fdb.Key, p *wires.Port) {
	at := fdb.Local(uint16(p.ID()))
	before, known := s.database.Lookup(station)
	s.Keeper.relocate(station, at)
	heard := fdb.Outcome{WasKnown: known, Before: before}
	s.Arrive(forward.Move{Station: station, At: at, Heard: heard, When: s.facts.Now})
}

// accessPort finds a forwarding access port by its name, or without one the only such NIC.
func (s *Part) accessPort(name string) (*wires.Port, error) {
	var only *wires.Port
	for p := range s.wires.Ports {
		device := p.Device()
		isAccess := p.Link() == nil && s.island.IsBare(p)
		isCandidate := name == "" && isAccess && !device.Local
		switch {
		case device.Name == name && isAccess:
			return p, nil
		case device.Name == name:
			return nil, fmt.Errorf("%s is not a forwarding access port; see bridged show ports", name)
		case isCandidate && only != nil:
			return nil, fmt.Errorf("this bridge has several access ports; name the station's, such as %s", device.Name)
		case isCandidate:
			only = p
		}
	}
	if only == nil {
		return nil, fmt.Errorf("there is no such access port as %q; see bridged show ports", name)
	}
	return only, nil
}
