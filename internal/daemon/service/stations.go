package service

import (
	"cmp"
	"slices"

	"bridged/control"
	"bridged/fdb"
	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
)

func (do Control) leave(event api.StationEvent) (api.Left, error) {
	isHeld, err := ask(do, func(b *control.Bridge) (bool, error) { return b.Leave(event.Address, event.Port) })
	return api.Left{Held: isHeld}, err
}

func (do Control) join(event api.StationEvent) (api.StationEvent, error) {
	port, err := ask(do, func(b *control.Bridge) (string, error) { return b.Join(event.Address, event.Port) })
	return api.StationEvent{Address: event.Address, Port: port}, err
}

func (s *Status) flushStations(request api.FlushRequest) (api.Flushed, error) {
	if request.Port == "" {
		return api.Flushed{Stations: s.Stations.Flush(func(fdb.Location) bool { return true })}, nil
	}
	port, err := s.Ports().Named(request.Port)
	if err != nil {
		return api.Flushed{}, err
	}
	return api.Flushed{Stations: s.Stations.Flush(func(at fdb.Location) bool { return at == fdb.Local(uint16(port.ID)) })}, nil
}

func (s *Status) listStations(rpc.None) (api.FDB, error) {
	view, err := s.Snapshot()
	if err != nil {
		return api.FDB{}, err
	}
	portNames, bridgeNames := map[uint16]string{}, map[ether.Addr]string{}
	for _, p := range view.Ports {
		portNames[uint16(p.Number-1)] = p.Name
	}
	for _, route := range view.Routes {
		bridgeNames[route.ID] = route.Name
	}
	known := s.Stations.Stations()
	slices.SortFunc(known, func(a, b fdb.Station) int { return cmp.Compare(a.Key, b.Key) })
	list := api.FDB{Stations: make([]api.Station, 0, len(known))}
	now := mono.Now().Seconds()
	for _, station := range known {
		at := station.Location
		entry := api.Station{Address: ether.Addr(station.Key.Address()), VLAN: int(station.Key.VLAN()), Static: at.IsStatic(), Away: at.IsAway()}
		if !at.IsStatic() {
			entry.AgeSeconds = int(now - station.Seen)
		}
		if at.IsRemote() {
			entry.Bridge = bridgeNames[ether.Addr(at.Bridge())]
		} else {
			entry.Port = portNames[at.Port()]
		}
		// Forwarding treats a station at a bridge outside the directory as unknown.
		if entry.Bridge != "" || entry.Port != "" {
			list.Stations = append(list.Stations, entry)
		}
	}
	return list, nil
}
