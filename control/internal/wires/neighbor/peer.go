package neighbor

import (
	"slices"

	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Peer is a session of a daemon that is heard on the wire.
//
// Each end picks a fresh challenge for each session that it hears, and believes
// a peer only once that challenge has come back. This proves that the link works
// both ways and, under a key, that the hello is no recording. From then on the
// counter must rise. Nothing needs to be stored across restarts.
type Peer struct {
	wire.Sender
	Address ether.Addr
	// SeesTwin is set while it knows of an older daemon with this bridge's ID.
	SeesTwin bool
	// Proven is set while it hears this port too.
	Proven bool
	// Since is when it was first heard.
	Since mono.Time
	// runsLink is set while it treats the wire as a core link.
	runsLink bool
	// hearsOthers is set if its last hello has listed more than one session.
	hearsOthers bool

	session, counter   uint64
	challenge, theirs  uint64
	deaf               bool
	heardAt            mono.Time
	expires, settledAt mono.Time
	sounding           sounding
	rekeying           *rekeying
}

// Adjacency changes whenever either end has forgotten the other.
type Adjacency struct{ mine, theirs uint64 }

// Adjacency names the present life of the link to p.
func (p *Peer) Adjacency() Adjacency { return Adjacency{mine: p.challenge, theirs: p.theirs} }

// IsSettled reports whether the bare frames that the peer has rightly sent must all have arrived.
func (p *Peer) IsSettled(now mono.Time) bool { return now >= p.settledAt }

// HasSession reports whether a message names the peer as its sender.
func (p *Peer) HasSession(session uint64) bool { return session == p.session }

// replaces reports whether p is another session of the same port.
func (p *Peer) replaces(other *Peer) bool {
	return p != other && p.Bridge == other.Bridge && p.PortName == other.PortName
}

// peers are the daemons that are heard on one wire.
type peers []*Peer

func (ps peers) find(session uint64) *Peer {
	if i := slices.IndexFunc(ps, func(p *Peer) bool { return p.session == session }); i >= 0 {
		return ps[i]
	}
	return nil
}

func (ps peers) has(match func(*Peer) bool) bool { return slices.ContainsFunc(ps, match) }

// include reports whether a frame's source is one of the daemons.
func (ps peers) include(source ether.Addr) bool {
	return ps.has(func(p *Peer) bool { return wire.IsSamePort(p.Address, source) })
}

// remove reports whether any matched.
func (ps *peers) remove(match func(*Peer) bool) bool {
	before := len(*ps)
	*ps = slices.DeleteFunc(*ps, match)
	return len(*ps) != before
}

// makeRoom drops the oldest peer that has proven nothing if the list is full, and reports whether another fits.
func (ps *peers) makeRoom() bool {
	if len(*ps) < wire.MaxHeard {
		return true
	}
	oldest := slices.IndexFunc(*ps, func(p *Peer) bool { return !p.Proven })
	if oldest >= 0 {
		*ps = slices.Delete(*ps, oldest, oldest+1)
	}
	return oldest >= 0
}
