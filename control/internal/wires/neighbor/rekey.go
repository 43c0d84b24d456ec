package neighbor

import (
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/frame/wire"
)

// The first key cannot reach both ends of a link at once, nor can the last one leave them. A link whose role is core has no
// plain Ethernet to fall back on. So one that runs goes on as it was, until its partner shows that it has the new setting too.
// No new session gets that grace, and neither does a key that another replaces.

// rekeying is the grace of one session.
type rekeying struct {
	former wire.Keys
	// offerAt is when the next hello goes out under the new setting as well.
	offerAt mono.Time
}

// Configure replaces what the wire knows of its own end.
func (w *Wire) Configure(local Local) {
	if partner := w.Partner(); partner != nil {
		inUse := w.KeysInUse()
		switch {
		case local.Role != config.RoleCore || (len(inUse) == 0) == (len(local.Keys) == 0):
			partner.rekeying = nil
		case partner.rekeying == nil:
			partner.rekeying = &rekeying{former: inUse}
		}
	} else {
		// One of them may be the partner again in a moment, and must not bring back a key that has been replaced.
		for _, p := range w.peers {
			p.rekeying = nil
		}
	}
	w.Local = local
}

// IsRekeying reports whether the link still runs under the former key setting.
func (w *Wire) IsRekeying() bool {
	partner := w.Partner()
	return partner != nil && partner.rekeying != nil
}

// KeysInUse are those that sign the wire's messages.
func (w *Wire) KeysInUse() wire.Keys {
	if w.IsRekeying() {
		return w.Partner().rekeying.former
	}
	return w.Keys
}

func (w *Wire) isAuthentic(envelope *wire.Envelope) bool {
	if envelope.Authentic(w.Keys) {
		return true
	}
	return w.IsRekeying() && w.Partner().HasSession(envelope.Session) && envelope.Authentic(w.KeysInUse())
}

// endRekeying takes a fresh hello.
func (w *Wire) endRekeying(p *Peer, envelope *wire.Envelope) {
	if p.rekeying != nil && envelope.Authentic(w.Keys) {
		p.rekeying = nil
		w.Trigger()
	}
}

// OfferKeys returns a hello under the new setting if one is due, or nil. It must be sent
// before the same under the former setting, which makes a partner that refuses it forget that.
func (w *Wire) OfferKeys(now mono.Time, hello wire.Hello) []byte {
	if !w.IsRekeying() || now < w.Partner().rekeying.offerAt {
		return nil
	}
	w.Partner().rekeying.offerAt = now.Add(slowInterval)
	w.complete(&hello, w.Interval)
	return w.sealWith(w.Keys, wire.KindHello, 0, hello.Body())
}
