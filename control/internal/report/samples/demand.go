package samples

import (
	"bridged/control/internal/stations"
	"bridged/control/internal/table"
	"bridged/control/internal/wires"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
)

// maxListed is the longest list of VLANs that asks for each of them. A longer one only means a trunk.
const maxListed = int(ether.MaxVLAN / 2)

// Demand is the VLANs that someone would miss on an uplink: those that the settings list for it
// or for an edge port of this bridge, and those that have a station anywhere in the island.
type Demand struct {
	listed   ether.VLANSet
	stations stations.Database
}

// DemandOn returns the present demand on an uplink.
func DemandOn(from *table.Sources, uplink *wires.Port) *Demand {
	d := &Demand{stations: from.Stations.Database()}
	for p := range from.Wires.Ports {
		if p == uplink || from.Island.IsOpenEdge(p) {
			d.addListed(p.Settings())
		}
	}
	return d
}

func (d *Demand) addListed(settings config.Port) {
	if settings.PVID != 0 || settings.IsUntaggedOnly() {
		d.listed.Add(settings.PVID)
	}
	if settings.Tagged.Len() <= maxListed {
		d.listed.AddAll(settings.Tagged)
	}
}

// Has reports whether a VLAN is in demand.
func (d *Demand) Has(vlan ether.VLAN) bool {
	return d.listed.Has(vlan) || d.stations.HasVLAN(uint16(vlan))
}
