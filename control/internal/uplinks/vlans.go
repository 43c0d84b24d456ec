package uplinks

import (
	"bridged/control/internal/wires"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// vlanSettings are those from which an uplink's gaps were found. The zero value is a port that carries every VLAN.
type vlanSettings struct {
	pvid         ether.VLAN
	tagged       *ether.VLANSet
	untaggedOnly bool
}

// describeVLANs searches for the gaps only when the settings are new.
func (own *port) describeVLANs(p *wires.Port) {
	s := p.Settings()
	if now := (vlanSettings{s.PVID, s.Tagged, s.IsUntaggedOnly()}); now != own.vlans {
		own.vlans = now
		own.advert.PVID = s.PVID
		own.advert.Lacks = wire.MakeVLANGaps(s.Carries)
	}
}
