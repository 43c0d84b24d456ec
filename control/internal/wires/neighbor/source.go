package neighbor

import (
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// A neighbour takes the source of a session's first hello for the one that all frames of the core link will have.
// So hellos come from the NIC's address where a link is near, and from wire.PlainSource elsewhere.

func (w *Wire) source() ether.Addr {
	if w.usesNIC {
		return w.Address
	}
	return wire.PlainSource(w.Address)
}

func (w *Wire) wantsNIC() bool {
	switch {
	case !w.MayBeCore():
		return false
	case w.Role == config.RoleCore || w.wasCore || w.Partner() != nil:
		return true
	case w.isPlain() || w.peers.has(func(p *Peer) bool { return p.Plain != wire.NotPlain }):
		return false
	default:
		return len(w.peers) > 0 || w.isNICFree
	}
}

// SetNICFree says whether the NIC's address can mislead no switch. Hellos
// then have it, since a link with a spoofing guard passes no others.
func (w *Wire) SetNICFree(isFree bool) { w.isNICFree = isFree }

// ChooseSource must come before a hello, and before a link begins. It returns the goodbye of a session that it ends, or nil.
func (w *Wire) ChooseSource(now mono.Time) (goodbye []byte) {
	wanted := w.wantsNIC()
	if wanted && !w.usesNIC && w.counter > 0 {
		goodbye = w.Goodbye(wire.NotPlain)
		w.session = w.random()
		for _, p := range w.peers {
			p.theirs = 0
			w.Renew(now, p)
		}
	}
	w.usesNIC = wanted
	return goodbye
}
