// Package neighbor decides what is at the other end of a port: hosts and
// ordinary switches, or one daemon with which it forms a core link.
package neighbor

import (
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	// slowInterval is for ports on which no daemon is heard.
	slowInterval = time.Second
	// maxHold caps what a neighbour may ask for, and how long its data frames
	// alone keep it alive. It is below the shortest time in which RSTP ages a BPDU.
	maxHold = 2 * time.Second
	// lagsInHold is how many times its lag a daemon that is short of CPU waits, and asks others to.
	// Its longest delays are many times the usual, and each neighbour lost to one makes more work.
	lagsInHold = 16
	// settleTime lets the bare frames drain that a neighbour forwarded before it was core.
	settleTime = 500 * time.Millisecond
	maxListen  = 300 * time.Millisecond
	// unfitListen is enough to find out again that a daemon does not hear this port, from two of its slow hellos.
	unfitListen = 3 * slowInterval
)

// Pace spaces triggered messages on a link. It stands in for RSTP's transmit
// limit: it is too short to slow healing, but without it changes multiply in a
// mesh that counts to infinity.
func Pace() mono.Pacer { return mono.Pacer{Interval: time.Millisecond, Burst: 4} }

// State is what a port is used for.
type State uint8

// The states. Access and Plain carry plain Ethernet, Core wrapped frames, and the rest nothing.
const (
	Down State = iota
	// Listening has just got its carrier. Opening it as an access port before
	// a daemon can answer would make the tree converge twice.
	Listening
	Access
	// Plain has daemons on it, but others too.
	Plain
	Core
	// Silent was core, or must be, and hears no daemon.
	Silent
	// OneWay hears a daemon that does not hear it.
	OneWay
	// Twin hears another daemon with this bridge's ID.
	Twin
)

// Local is what a wire needs to know of its own bridge and port.
type Local struct {
	// Sender's Hold and Plain are filled in by the wire.
	Sender  wire.Sender
	Address ether.Addr
	// Receiver is the one neighbour's NIC on a shared medium. Beacon marks the medium itself.
	Receiver ether.Addr
	Beacon   bool
	Role     config.Role
	// Confined keeps the port from becoming core, since a setting holds its hosts back and no key tells them from a daemon.
	Confined bool
	// Edge says that only hosts are expected, so there is no daemon to wait for.
	Edge     bool
	Interval time.Duration
	Misses   int
	Keys     wire.Keys
	// Ageing is how long a station that is not heard stays known.
	Ageing time.Duration
	// Lag is how late this daemon has been running.
	Lag time.Duration
}

// MayBeCore reports whether the port takes a daemon as its neighbour.
func (l *Local) MayBeCore() bool { return !l.Role.IsNeverCore() && !l.Confined }

// Wire is the neighbour protocol on one port.
type Wire struct {
	Local
	fallback
	refusals
	helloTimer
	peers peers

	random           func() uint64
	session, counter uint64
	// usesNIC is set while hellos come from Address.
	usesNIC, isNICFree bool

	up, wasCore    bool
	partnerAddress ether.Addr
	// listenUntil is zero once the listening is over. The two flags say why it is longer than usual.
	listenUntil          mono.Time
	stalled, awaitsUnfit bool
}

// New returns a wire without carrier. Challenges come from random.
func New(random func() uint64) *Wire { return &Wire{random: random} }

// Restart forgets all that was learned, as when the carrier cycles.
func (w *Wire) Restart(now mono.Time, up bool) {
	*w = Wire{Local: w.Local, random: w.random, session: w.random(), up: up, helloTimer: newHelloTimer(now)}
	if up && w.MayBeCore() && !w.Edge {
		w.listenUntil = now.Add(min(w.deadTime(), maxListen))
	}
}

// Resume starts a new session after the daemon has stalled, and keeps what is
// known of the wire. It stays closed for a moment, since the BPDUs that have
// waited in the socket may hold agreements that are long void.
func (w *Wire) Resume(now mono.Time) {
	old := *w
	w.Restart(now, w.up)
	w.stalled = true
	w.listenUntil = now.Add(maxListen)
	if old.HadUnfitDaemon() {
		w.RecallUnfitDaemon(now)
	}
	w.wasCore = old.wasCore
	w.partnerAddress = old.partnerAddress
	w.fallback = old.fallback
}

// EndListening is for a wire that had no daemon a moment ago.
func (w *Wire) EndListening() { w.listenUntil = 0 }

// RecallDaemon is for a wire that was a core link before a restart. The address of its other end is zero if unknown.
// It listens first in any case, since that end goes on sending until it has missed the hellos.
func (w *Wire) RecallDaemon(now mono.Time, nic ether.Addr) {
	if !w.up {
		return
	}
	w.wasCore = w.MayBeCore() && !w.Beacon
	w.partnerAddress = nic
	w.stalled = !w.MayBeCore() || nic == 0
	w.listenUntil = now.Add(min(w.deadTime()+w.Interval, maxHold))
}

// RecallUnfitDaemon is for a wire that was closed for one. It listens for as long as it takes to find that again.
func (w *Wire) RecallUnfitDaemon(now mono.Time) {
	if w.up && w.MayBeCore() {
		w.listenUntil = now.Add(unfitListen)
		w.awaitsUnfit = true
	}
}

// HadUnfitDaemon reports whether the wire is closed for one, or is listening for it again.
func (w *Wire) HadUnfitDaemon() bool {
	state := w.State()
	return state == OneWay || state == Twin || state == Listening && w.awaitsUnfit
}

// Retry gives a wire that went back to plain Ethernet another chance to be core.
func (w *Wire) Retry() {
	if w.isPlain() {
		w.peers = nil
		w.Trigger()
	}
	w.fallback = fallback{stranger: w.stranger}
}

// State returns what the port is used for.
func (w *Wire) State() State {
	switch partner := w.Partner(); {
	case !w.up:
		return Down
	case w.stalled && !w.MayBeCore():
		return Listening
	case !w.MayBeCore():
		return Access
	case w.peers.has(func(p *Peer) bool { return p.Proven && p.Bridge == w.Sender.Bridge }):
		return Twin
	case partner != nil:
		return Core
	case w.Role == config.RoleCore:
		return Silent
	case w.PlainCause() != wire.NotPlain:
		return Plain
	case w.peers.has(func(p *Peer) bool { return p.deaf }):
		return OneWay
	case w.wasCore:
		return Silent
	case w.listenUntil != 0:
		return Listening
	default:
		return Access
	}
}

// Partner returns the daemon at the other end of a core link, or nil.
func (w *Wire) Partner() *Peer {
	var partner *Peer
	for _, p := range w.peers {
		if p.Proven {
			if partner != nil || p.Plain != wire.NotPlain || p.Bridge == w.Sender.Bridge {
				return nil
			}
			partner = p
		}
	}
	if w.isPlain() || !w.MayBeCore() {
		return nil
	}
	return partner
}

// PlainCause says why the wire carries plain Ethernet, whichever end found out.
func (w *Wire) PlainCause() wire.PlainCause {
	cause := w.cause
	for _, p := range w.peers {
		if cause == wire.NotPlain && p.Proven {
			cause = p.Plain
		}
	}
	return cause
}

// IsMultiAccess reports whether some daemon on the wire hears two others there. It takes
// an unproven one's hello too, since that one's agreement may come before its proof.
func (w *Wire) IsMultiAccess() bool {
	return w.cause == wire.PlainSecondNeighbor || w.peers.has(func(p *Peer) bool { return p.Plain == wire.PlainSecondNeighbor || p.hearsOthers })
}

// WasCore reports whether the wire is a core link, or was one and has shown nothing else since.
func (w *Wire) WasCore() bool { return w.wasCore }

// PartnerAddress is the NIC address of the present or the last partner.
func (w *Wire) PartnerAddress() ether.Addr { return w.partnerAddress }

// Peers returns the daemons that are heard.
func (w *Wire) Peers() []*Peer { return w.peers }

// HearBare takes a BPDU or a data frame that is not wrapped.
func (w *Wire) HearBare(now mono.Time, source ether.Addr, isBPDU bool) {
	switch partner := w.Partner(); {
	case w.Role != config.RoleAuto || w.stalled:
	case w.isPlain() && isBPDU && !w.peers.include(source):
		w.postponeReview(now, w.Ageing)
	case partner == nil:
		// The box of a stopped daemon may still speak for itself.
		w.wasCore = w.wasCore && !isBPDU && source == w.partnerAddress
		if isBPDU && len(w.peers) == 0 {
			w.listenUntil = 0
		}
	case !wire.IsSamePort(partner.Address, source) && partner.IsSettled(now):
		w.stranger = source
		w.isCable = partner.sounding.heard
		w.demote(now, wire.PlainThirdParty)
	}
}

func (w *Wire) demote(now mono.Time, cause wire.PlainCause) {
	w.postponeReview(now, w.Ageing)
	if !w.isPlain() && w.Role == config.RoleAuto {
		w.cause = cause
		w.wasCore = false
		w.Trigger()
	}
}

// Unsettle tells the wire that the partner may rightly send bare frames at present.
func (w *Wire) Unsettle(now mono.Time) {
	if partner := w.Partner(); partner != nil {
		partner.settledAt = now.Add(partner.Hold + settleTime)
	}
}

// HearData takes the time at which the last wrapped frame arrived.
func (w *Wire) HearData(at mono.Time) {
	if p := w.Partner(); p != nil {
		p.expires = max(p.expires, min(at.Add(p.Hold), p.heardAt.Add(maxHold)))
	}
}

// Excuse keeps every peer until a time, because this daemon was not listening. A daemon that
// is always late would never give one up, so no excuse outlasts maxHold.
func (w *Wire) Excuse(until mono.Time) {
	for _, p := range w.peers {
		p.expires = max(p.expires, min(until, p.heardAt.Add(maxHold)))
		if p.settledAt > p.heardAt {
			p.settledAt = max(p.settledAt, until) // its bare frames may be waiting too
		}
	}
}

// Advance drops the peers that have been silent too long, and reports whether anything changed.
func (w *Wire) Advance(now mono.Time) bool {
	expired := w.peers.remove(func(p *Peer) bool { return now >= p.expires })
	if expired {
		w.Trigger()
	}
	if w.listenUntil != 0 && now >= w.listenUntil {
		w.listenUntil = 0
		w.stalled = false
		return true
	}
	return expired
}

// Deadline is when Advance or HelloDue next has something to do.
func (w *Wire) Deadline() mono.Time {
	next := w.ReviewAt()
	if w.speaks() {
		next = min(next, w.nextHello())
	}
	if w.listenUntil != 0 {
		next = min(next, w.listenUntil)
	}
	for _, p := range w.peers {
		next = min(next, p.expires)
	}
	return next
}

// stretch lengthens a hold time while this daemon is short of CPU.
func (l *Local) stretch(hold time.Duration) time.Duration {
	return max(hold, min(l.Interval+lagsInHold*l.Lag, maxHold))
}

func (l *Local) deadTime() time.Duration { return l.Interval * time.Duration(l.Misses) }
