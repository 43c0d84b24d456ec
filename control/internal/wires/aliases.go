package wires

import (
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/wires/aliasing"
	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// A third party on a link would take aliased frames for those of hosts, so there are none for a while after
// one is heard. While a link is new, that may have been the neighbour's last bare frames.
const (
	thirdPartyPause = time.Minute
	settlePause     = 200 * time.Millisecond
)

// Aliases is what can be read of a port's aliases.
type Aliases interface {
	Book() *alias.Book
	InUse() (outgoing, incoming int)
	IsDropped(now mono.Time) bool
}

// Aliases is nil until the port has had a core link.
func (p *Port) Aliases() Aliases {
	if p.aliases == nil {
		return nil
	}
	return p.aliases
}

// keepAliases readies a port for a core link. A medium has no aliases, but counts the wrapped frames of its links.
func (w *Part) keepAliases(p *Port) {
	if p.aliases == nil {
		p.aliases = aliasing.New(w.facts.Random)
	}
	if p.OnMedium() {
		w.keepAliases(p.medium)
	}
}

// hearThirdParty takes a frame on a core link that is not from its neighbour.
func (l *Link) hearThirdParty(now mono.Time) {
	pause := thirdPartyPause
	if !l.peer.IsSettled(now) {
		pause = settlePause
	}
	l.thirdPartyUntil = max(l.thirdPartyUntil, now.Add(pause))
}

// ownTerms say which frames this end of a core link takes aliased.
func (p *Port) ownTerms(facts *env.Facts) wire.AliasTerms {
	switch {
	case !facts.Settings.Aliases || p.OnMedium() || facts.Now < p.link.thirdPartyUntil:
		return wire.AliasesNone
	case p.device.Diversion == netdev.DivertsUDP:
		return wire.AliasesTCP
	case p.device.Diversion == netdev.DivertsRareProtocols:
		return wire.AliasesTCPAndUDP
	default:
		return wire.AliasesAll
	}
}

// GivesAliases reports whether conversations that leave by a core link get aliases.
func (v *View) GivesAliases(p *Port) bool {
	isAgreed := p.ownTerms(v.facts) != wire.AliasesNone && p.link.heardTerms != wire.AliasesNone
	return isAgreed && p.aliases != nil && !p.aliases.IsDropped(v.facts.Now)
}

func (w *Part) aliasLink(p *Port) aliasing.Link {
	l := p.link
	if l == nil || !l.answered {
		return aliasing.Link{}
	}
	link := aliasing.Link{Own: p.device.Address, Neighbor: l.NeighborNIC(), Patience: l.peer.Hold}
	if p.ownTerms(w.facts) != wire.AliasesNone {
		link.Takes = true
		link.Gives = l.heardTerms
	}
	return link
}

// HearWish takes a worker's report of a conversation that keeps leaving by a port.
func (w *Part) HearWish(p *Port, wish *alias.Wish) {
	if p.aliases != nil {
		p.aliases.Wish(w.facts.Now, wish)
	}
}

func (w *Part) receiveAliases(p *Port, body []byte) forward.Reason {
	news, err := wire.ParseAliasNews(body)
	if err != nil {
		return forward.Malformed
	}
	reply := p.aliases.Receive(w.facts.Now, w.aliasLink(p), &news)
	if reply != nil {
		w.Out.Send(p, wire.KindAliases, reply.Encode())
	}
	return forward.NoDrop
}

// MaintainAliases gives, checks and ends the aliases of every port.
func (w *Part) MaintainAliases() {
	for p := range w.Ports {
		if p.aliases == nil {
			continue
		}
		for _, news := range p.aliases.Run(w.facts.Now, w.aliasLink(p)) {
			w.Out.Send(p, wire.KindAliases, news.Encode())
		}
	}
}
