package neighbor

import (
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// HasSession reports whether a message names this port as its sender, as on a wire that reflects.
func (w *Wire) HasSession(session uint64) bool { return session == w.session }

// Screen reports whether a hello is from a daemon that may become a neighbour.
func (w *Wire) Screen(now mono.Time, envelope *wire.Envelope, hello *wire.Hello) (bool, forward.Reason) {
	switch {
	case !w.up:
		return false, forward.PortClosed
	case hello.Bridge == w.Sender.Bridge && hello.Boot == w.Sender.Boot:
		return false, forward.NoDrop // a cable between our own ports, which RSTP handles
	case w.Role.IsNeverCore():
		w.refuse(now, hello, AccessRole, w.Role)
		return false, forward.NoDrop
	case w.Confined:
		w.refuse(now, hello, Confined, w.Role)
		return false, forward.NoDrop
	case !w.isAuthentic(envelope):
		w.refuse(now, hello, keyRefusal(w.Keys, envelope), w.Role)
		w.wasCore = w.wasCore && w.Partner() != nil
		return false, forward.WrongKey
	}
	return true, forward.NoDrop
}

// HearHello takes a hello. It returns the peer, if the hello is proven to be
// fresh, or else a reason if it was refused.
func (w *Wire) HearHello(now mono.Time, envelope *wire.Envelope, hello *wire.Hello) (*Peer, forward.Reason) {
	if ok, refusal := w.Screen(now, envelope, hello); !ok {
		return nil, refusal
	}
	p := w.peers.find(envelope.Session)
	switch {
	case p == nil && hello.Hold == 0:
		return nil, forward.NoDrop
	case p == nil:
		p = w.admit(now, envelope)
		if p == nil {
			return nil, forward.TableFull
		}
	case envelope.Counter <= p.counter:
		return nil, forward.Replayed
	}
	p.counter = envelope.Counter
	p.heardAt = now
	p.expires = now.Add(hello.Hold)
	if hello.Plain != p.Plain {
		w.Trigger()
	}
	wasPlain := p.Plain != wire.NotPlain
	p.Sender = hello.Sender
	p.runsLink = hello.Core
	p.hearsOthers = len(hello.Heard) > 1
	p.SeesTwin = hello.Link.Place.SeesTwin
	if hello.Hold == 0 {
		w.peers.remove(func(other *Peer) bool { return other == p })
		w.wasCore = w.wasCore && (!p.Proven || hello.Plain == wire.NotPlain)
		return nil, forward.NoDrop
	}
	w.shakeHands(now, p, hello.Heard)
	if !p.Proven {
		p.expires = now.Add(min(hello.Hold, 4*slowInterval))
		return nil, forward.NoDrop
	}
	w.forgive(hello)
	w.endRekeying(p, envelope)
	p.Hold = min(p.Hold, maxHold)
	if w.Lag > 0 {
		p.Hold = w.stretch(p.Hold) // it may well share the CPU
	}
	p.expires = now.Add(p.Hold)
	if !hello.Core || wasPlain {
		p.settledAt = now.Add(p.Hold + settleTime)
	}
	if w.Partner() == p {
		w.wasCore = true
		w.partnerAddress = p.Address
	} else if p.Plain != wire.NotPlain {
		w.wasCore = false
	}
	return p, forward.NoDrop
}

func (w *Wire) admit(now mono.Time, envelope *wire.Envelope) *Peer {
	if !w.peers.makeRoom() {
		return nil
	}
	p := &Peer{Address: envelope.Source, session: envelope.Session, challenge: w.random() | 1, Since: now}
	w.peers = append(w.peers, p)
	w.Trigger()
	return p
}

func (w *Wire) shakeHands(now mono.Time, p *Peer, heard []wire.Heard) {
	var ours wire.Heard
	if i := slices.IndexFunc(heard, func(h wire.Heard) bool { return h.Session == w.session }); i >= 0 {
		ours = heard[i]
	}
	proven := ours.Echo == p.challenge
	if proven != p.Proven || ours.Challenge != p.theirs {
		w.Trigger()
		p.Since = now
		p.settledAt = now.Add(p.Hold + settleTime)
	}
	p.Proven = proven
	p.theirs = ours.Challenge
	p.deaf = !proven && len(heard) < wire.MaxHeard && now.Sub(p.Since) >= w.deadTime()
	if !proven {
		return
	}
	// A new session on a known port is a restart; any other is a second neighbour.
	w.peers.remove(func(other *Peer) bool {
		return other.Proven && p.replaces(other)
	})
	if w.peers.has(func(other *Peer) bool { return other != p && other.Proven }) {
		w.demote(now, wire.PlainSecondNeighbor)
	}
}

// Accept checks a message other than a hello, and returns a reason unless it is a new one from the partner.
func (w *Wire) Accept(now mono.Time, envelope *wire.Envelope) forward.Reason {
	switch p := w.Partner(); {
	case !w.isAuthentic(envelope):
		return forward.WrongKey
	case p == nil || envelope.Session != p.session || envelope.Token != p.challenge:
		return forward.NotNeighbor
	case envelope.Counter <= p.counter:
		return forward.Replayed
	default:
		p.counter = envelope.Counter
		w.HearData(now)
		return forward.NoDrop
	}
}

func (w *Wire) speaks() bool { return w.up && !w.Role.IsNeverCore() }

// HelloDue reports whether Hello should be called.
func (w *Wire) HelloDue(now mono.Time) bool { return w.speaks() && now >= w.nextHello() }

// Hello completes and encodes a hello, of which the caller has filled in the core link's part.
func (w *Wire) Hello(now mono.Time, hello *wire.Hello) []byte {
	expectsPeer := w.wasCore || w.Role == config.RoleCore && !w.Beacon
	interval := w.schedule(now, w.Interval, len(w.peers) == 0 && !expectsPeer)
	hello.WantsSounding = hello.Core && w.awaitsSounding() && w.Partner().sounding.ask(now)
	w.complete(hello, interval)
	return w.seal(wire.KindHello, 0, hello.Body())
}

// complete fills in the wire's part of a hello, which another will follow within an interval.
func (w *Wire) complete(hello *wire.Hello, interval time.Duration) {
	hello.Sender = w.Sender
	hello.Hold = w.stretch(interval*time.Duration(w.Misses) + interval/4)
	hello.Plain = w.cause
	if w.Confined {
		// A goodbye starts no handshake, but a port that is confined too can name its sender.
		hello.Hold = 0
		hello.Plain = wire.PlainAccessRole
	}
	partner := w.Partner()
	for _, p := range w.peers {
		position := len(hello.Heard)
		if p == partner {
			position = 0
		}
		hello.Heard = slices.Insert(hello.Heard, position, wire.Heard{Session: p.session, Challenge: p.challenge, Echo: w.echo(p)})
	}
}

// DescribesOwnLink reports whether a hello is about a core link with this port. One that joins a hub
// hears those of the link that already runs there, whose sender names its partner first.
func (w *Wire) DescribesOwnLink(hello *wire.Hello) bool {
	return hello.Core && len(hello.Heard) > 0 && hello.Heard[0].Session == w.session
}

// echo leaves a restarted partner waiting until it has replaced its former
// self. It would otherwise take what is said on the old link for its own.
func (w *Wire) echo(p *Peer) uint64 {
	if partner := w.Partner(); partner != nil && p.replaces(partner) {
		return 0
	}
	return p.theirs
}

// Goodbye tells the daemons on the wire that this one is leaving, and with a
// cause, that the wire is plain Ethernet from now on. It returns nil if nobody listens.
func (w *Wire) Goodbye(cause wire.PlainCause) []byte {
	if len(w.peers) == 0 {
		return nil
	}
	hello := wire.Hello{Sender: w.Sender}
	hello.Plain = cause
	return w.seal(wire.KindHello, 0, hello.Body())
}

// Message addresses a body to a peer.
func (w *Wire) Message(to *Peer, kind wire.Kind, body []byte) []byte {
	return w.seal(kind, to.theirs, body)
}

func (w *Wire) seal(kind wire.Kind, token uint64, body []byte) []byte {
	return w.sealWith(w.KeysInUse(), kind, token, body)
}

func (w *Wire) sealWith(keys wire.Keys, kind wire.Kind, token uint64, body []byte) []byte {
	w.counter++
	envelope := wire.Envelope{Source: w.source(), Receiver: w.Receiver, Kind: kind, Session: w.session, Counter: w.counter, Token: token, Body: body}
	return envelope.Frame(keys)
}

// Renew starts the handshake with a peer over, so that both ends get a new adjacency.
func (w *Wire) Renew(now mono.Time, p *Peer) {
	p.challenge = w.random() | 1
	p.Proven = false
	p.rekeying = nil
	p.Since = now
	w.Trigger()
}
