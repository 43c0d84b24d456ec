package control

import (
	"slices"

	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/forward"
)

// hasThirdParty reports whether the stations show that more than daemons may be on a wire that went plain. The search is slow.
func (b *Bridge) hasThirdParty(p *wires.Port) bool {
	stranger := uint64(p.Wire().Stranger())
	return slices.ContainsFunc(b.database.Stations(), func(known fdb.Station) bool {
		at := known.Location
		switch {
		case at.IsStatic():
			return false
		case !at.IsRemote() && forward.PortID(at.Port()) == p.ID():
			return known.Key.Address() == stranger || p.Wire().MayHideHosts()
		default:
			// While this end is blocked, the other one learns it.
			return known.Key.Address() == stranger && at.IsRemote() && !at.IsEdge()
		}
	})
}
