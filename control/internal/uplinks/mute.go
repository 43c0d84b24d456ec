package uplinks

import (
	"slices"

	"bridged/control/internal/wires"
	"bridged/internal/config"
)

// Some switches, Open vSwitch among them, send nothing on a port that they block. If ours has spoken first,
// it opens as an edge port, and nothing shows that it is a spare uplink. Such a switch does answer a withdrawal.

// toQuery lists the ports that may face a switch which another uplink serves, each once for each life of its carrier.
func (u *Part) toQuery() (ports []*wires.Port) {
	if !slices.ContainsFunc(u.routes.Uplinks(), u.servesSwitch) {
		return nil
	}
	for p := range u.wires.Ports {
		own := u.ports.Of(p)
		if !own.wasQueried && u.mayFaceMuteSwitch(p) {
			own.wasQueried = true
			ports = append(ports, p)
		}
	}
	return ports
}

func (v *View) mayFaceMuteSwitch(p *wires.Port) bool {
	if p.IsGuest() || !v.island.IsOpenEdge(p) || v.tree.HasHeardBPDU(p) {
		return false
	}
	return p.Settings().Edge != config.Yes
}
