package daemon

import (
	"cmp"
	"fmt"
	"slices"

	"bridged/fdb"
	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
)

// portNamed is called with d.mu held.
func (d *Daemon) portNamed(name string) (*port, error) {
	for _, open := range d.ports {
		if open.device.Name == name {
			return open, nil
		}
	}
	return nil, fmt.Errorf("%s is not a port of this bridge; see bridged show ports", name)
}

// pinStatic pins the static stations whose ports exist. The caller holds both locks.
func (d *Daemon) pinStatic() {
	wanted := map[fdb.Key]fdb.Location{}
	for _, static := range d.settings.Static {
		if open, err := d.portNamed(static.Port); err == nil {
			settings, _ := d.settings.Port(static.Port)
			wanted[fdb.MakeKey(uint16(cmp.Or(static.VLAN, settings.PVID)), uint64(static.Address))] = fdb.Local(uint16(open.id))
		}
	}
	for key := range d.pinned {
		if _, kept := wanted[key]; !kept {
			d.stations.Remove(key, fdb.Location.IsStatic)
		}
	}
	for key, at := range wanted {
		d.stations.Pin(key, at) // the settings hold fewer than the table does
	}
	d.pinned = wanted
}

func (d *Daemon) flushStations(request api.FlushRequest) (api.Flushed, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if request.Port == "" {
		return api.Flushed{Stations: d.stations.Flush(func(fdb.Location) bool { return true })}, nil
	}
	open, err := d.portNamed(request.Port)
	if err != nil {
		return api.Flushed{}, err
	}
	return api.Flushed{Stations: d.stations.Flush(func(at fdb.Location) bool { return at == fdb.Local(uint16(open.id)) })}, nil
}

func (d *Daemon) listStations(rpc.None) (api.FDB, error) {
	view, err := d.snapshot()
	if err != nil {
		return api.FDB{}, err
	}
	ports, bridges := map[uint16]string{}, map[ether.Addr]string{}
	for _, p := range view.Ports {
		ports[uint16(p.Number-1)] = p.Name
	}
	for _, route := range view.Routes {
		bridges[route.ID] = route.Name
	}
	known := d.stations.Stations()
	slices.SortFunc(known, func(a, b fdb.Station) int { return cmp.Compare(a.Key, b.Key) })
	list, now := api.FDB{Stations: make([]api.Station, 0, len(known))}, mono.Now().Seconds()
	for _, station := range known {
		at := station.Location
		entry := api.Station{Address: ether.Addr(station.Key.Address()), VLAN: int(station.Key.VLAN()), Static: at.IsStatic(), Away: at.IsAway()}
		if !at.IsStatic() {
			entry.AgeSeconds = int(now - station.Seen)
		}
		if at.IsRemote() {
			entry.Bridge = bridges[ether.Addr(at.Bridge())]
		} else {
			entry.Port = ports[at.Port()]
		}
		// Forwarding treats a station at a bridge outside the directory as unknown.
		if entry.Bridge != "" || entry.Port != "" {
			list.Stations = append(list.Stations, entry)
		}
	}
	return list, nil
}
