package uplinks

import (
	"slices"

	"bridged/control/internal/closure"
	"bridged/control/internal/wires"
	"bridged/internal/api"
	"bridged/internal/frame/wire"
)

// Waiting is an uplink of this bridge that waits behind others.
type Waiting struct {
	*wire.AdvertUplink
	Port *wires.Port
	// Open lists the uplinks that serve its switch instead. Where that is not known, it has all that may.
	Open []*wire.AdvertUplink
	// SameSwitch is set if those are known to lead to its switch.
	SameSwitch bool
}

// IsBlocked reports whether a port is an uplink that this end keeps closed, and that is not just about to open.
func (v *View) IsBlocked(p *wires.Port) bool {
	own := v.ports.Of(p)
	isToStay := !own.advert.Designated || v.island.Closure(p) == closure.Loop
	return own.isUplink && own.advert.State == wire.UplinkBlocked && isToStay
}

// Waiting describes a port, if it is an uplink that waits behind an open one.
func (v *View) Waiting(p *wires.Port) (w Waiting, found bool) {
	own := v.ports.Of(p)
	if !own.isUplink || !v.IsBlocked(p) && !v.isBlockedBySwitch(&own.advert) {
		return w, false
	}
	w = Waiting{AdvertUplink: &own.advert, Port: p}
	open := filter(v.routes.Uplinks(), func(other *wire.AdvertUplink) bool { return v.State(other) == api.UplinkOpen })
	w.Open = filter(open, func(other *wire.AdvertUplink) bool { return v.shareSwitch(w.AdvertUplink, other) })
	w.SameSwitch = len(w.Open) > 0
	switch {
	case w.SameSwitch:
	case !w.Designated && v.switchOf(w.AdvertUplink) != 0:
		// That switch is no further from the root than the island, which therefore reaches it by a root port.
		w.Open = filter(open, func(other *wire.AdvertUplink) bool { return !other.Designated })
	default:
		w.Open = open
	}
	return w, len(w.Open) > 0
}

func filter(uplinks []*wire.AdvertUplink, keeps func(*wire.AdvertUplink) bool) []*wire.AdvertUplink {
	return slices.DeleteFunc(slices.Clone(uplinks), func(uplink *wire.AdvertUplink) bool { return !keeps(uplink) })
}

// SharesLAN reports whether the open uplink is heard directly, as through an unmanaged switch.
func (w *Waiting) SharesLAN() bool { return len(w.Open) == 1 && w.Peer.Is(w.Open[0].TreePort) }

// OfferedCost is the root path cost at the other end of a waiting uplink.
func (v *View) OfferedCost(w *Waiting) (cost uint64, isKnown bool) {
	place := v.tree.Place()
	if !w.Designated {
		offer := v.tree.Port(w.Port).Designated()
		return uint64(offer.Cost), offer.Root == place.Root
	}
	if w.SameSwitch {
		// A switch says little on a port that it blocks, so its root port has the later word.
		return uint64(w.Open[0].PeerCost), true
	}
	peer := v.tree.Peer(w.Port)
	return uint64(peer.RootCost), peer.Root == place.Root
}
