package reservations

import (
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/reserve"
)

// use is a reservation whose source is on this bridge.
type use struct {
	wire.Use
	meter   *forward.Meter
	expires mono.Time
}

// tellSources has each source's bridge send on the current path.
func (r *Part) tellSources() (signals []wire.Signal) {
	for _, own := range r.owned {
		if !r.isTellingDue(own) {
			continue
		}
		path := own.Current
		own.told = path
		own.toldAt = r.facts.Now
		if path != nil && path.Head == r.facts.ID {
			r.keepUse(r.idOf(own), own.use())
			continue
		}
		r.dropUse(r.idOf(own))
		if path != nil {
			u := own.use()
			signals = append(signals, wire.Signal{Type: wire.SignalUse, To: path.Head, Body: u.Encode()})
		}
	}
	return signals
}

func (r *Part) isTellingDue(own *booking) bool {
	needsRefresh := own.Current != nil && r.facts.Now.Sub(own.toldAt) >= r.config.Refresh/2
	return own.Current != own.told || needsRefresh
}

func (b *booking) use() wire.Use {
	return wire.Use{
		Number:     b.Number,
		Generation: b.Current.Generation,
		Flow:       b.flow,
		Index:      uint8(len(b.Current.Lead)),
		Rate:       b.Rate,
		Tail:       b.Current.Tail,
	}
}

// HearUse takes a SignalUse from a reservation's home. It returns the answers, and a reason if it was refused.
func (r *Part) HearUse(s *wire.Signal) ([]wire.Signal, forward.Reason) {
	heard, err := wire.ParseUse(s.Body)
	if err != nil {
		return nil, forward.Malformed
	}
	fitted := r.keepUse(wire.ReservationID{Home: s.From, Number: heard.Number}, heard)
	if !fitted {
		return nil, forward.TableFull
	}
	sourceMove := r.reportMove(s.From, heard.VLAN, heard.From, r.facts.ID)
	targetMove := r.reportMove(s.From, heard.VLAN, heard.To, heard.Tail)
	return append(sourceMove, targetMove...), forward.NoDrop
}

// reportMove tells a reservation's home if a station is not where it expects.
// Once the source has roamed, such news comes to its bridge and not to the home.
func (r *Part) reportMove(home ether.Addr, vlan ether.VLAN, station, expected ether.Addr) []wire.Signal {
	bridge, at := r.stations.BridgeOf(vlan, station)
	if bridge == 0 || bridge == expected {
		return nil
	}
	move := wire.Move{VLAN: vlan, Station: station, Bridge: bridge, Port: at.Port(), Edge: at.IsEdge(), Counter: r.stations.Clock()}
	return []wire.Signal{{Type: wire.SignalMoved, To: home, Body: move.Encode()}}
}

func (r *Part) keepUse(id wire.ReservationID, heard wire.Use) (fitted bool) {
	if r.uses[id] == nil {
		if len(r.uses) >= reserve.MaxHops {
			return false
		}
		r.uses[id] = &use{meter: &forward.Meter{}}
	}
	u := r.uses[id]
	r.usesChanged = r.usesChanged || u.Use != heard
	u.Use = heard
	u.expires = r.facts.Now.Add(r.config.Lifetime())
	return true
}

func (r *Part) dropUse(id wire.ReservationID) {
	r.usesChanged = r.usesChanged || r.uses[id] != nil
	delete(r.uses, id)
}

func (r *Part) expireUses() {
	for id, u := range r.uses {
		if r.facts.Now >= u.expires {
			r.dropUse(id)
		}
	}
}
