// Package multicast runs snooping and the querier on the access ports of one bridge.
package multicast

import (
	"iter"

	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/stations/snoop"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// maxServed is how many of a port's tagged VLANs get queries before any station has shown up in them.
const maxServed = 64

// Groups owns what snooping knows, and which ports have been asked.
type Groups struct {
	accessPorts
	state *snoop.State
	ports wires.Store[port]
}

type port struct {
	// isAsked is set once the port has been asked for its groups, until it closes or its hosts may be others.
	isAsked bool
	// isOpenEdge is as of the last Update.
	isOpenEdge bool
}

// New returns the groups of a bridge without ports.
func New(facts *env.Facts, wiring *wires.View, spanning *tree.View, members *island.View) *Groups {
	g := &Groups{accessPorts: accessPorts{facts: facts, wires: wiring, tree: spanning, island: members}, ports: wires.PerPort(port{})}
	g.state = snoop.New(facts.ID, g.accessPorts)
	g.Configure()
	return g
}

// accessPorts shows snooping the ports.
type accessPorts struct {
	facts  *env.Facts
	wires  *wires.View
	tree   *tree.View
	island *island.View
}

func (a accessPorts) Open() iter.Seq[forward.PortID] {
	return func(yield func(forward.PortID) bool) {
		for p := range a.wires.Ports {
			if a.isOpenAccess(p) && !yield(p.ID()) {
				return
			}
		}
	}
}

func (a accessPorts) Describe(id forward.PortID) snoop.Port {
	p := a.wires.Port(id)
	return snoop.Port{
		IsOpen:   a.isOpenAccess(p),
		IsGuest:  p.Settings().Role == config.RoleGuest,
		TakesAll: !a.facts.Settings.Snooping || p.Settings().MulticastRouter.Or(!a.tree.Port(p).Edge()),
		Carries:  p.Settings().Carries,
	}
}

func (a accessPorts) isOpenAccess(p *wires.Port) bool { return a.island.IsBare(p) && p.Link() == nil }

// Configure follows new settings.
func (g *Groups) Configure() {
	settings := g.facts.Settings
	if !settings.Snooping && !settings.Querier {
		g.state = snoop.New(g.facts.ID, g.accessPorts)
	}
	g.state.SetQuerier(settings.Querier)
	for p := range g.wires.Ports {
		if g.island.IsBare(p) {
			g.servePort(p)
		}
	}
}

// Follow takes a change of the wires.
func (g *Groups) Follow(change wires.Change) {
	g.ports.Follow(change)
	switch change.Kind {
	case wires.AdmissionChanged:
		g.ports.Of(change.Port).isAsked = false
	case wires.Removed:
		g.state.Forget(change.Port.ID())
	default:
	}
}

// Update asks the ports that have opened, or have begun or ceased to be edges. It takes whether the topology has changed.
func (g *Groups) Update(hasChanged bool) {
	for p := range g.wires.Ports {
		own := g.ports.Of(p)
		now := port{isAsked: g.island.IsBare(p), isOpenEdge: g.island.IsOpenEdge(p)}
		if now.isAsked && now != *own {
			g.Ask(p)
		}
		*own = now
	}
	if hasChanged {
		g.state.HearChange(g.facts.Now)
	}
}

// Serve has the querier ask in a VLAN in which a station has shown up.
func (g *Groups) Serve(vlan ether.VLAN) { g.state.Serve(g.facts.Now, vlan) }

func (g *Groups) servePort(p *wires.Port) {
	if !g.facts.Settings.Querier {
		return
	}
	settings := p.Settings()
	if settings.Carries(settings.PVID) {
		g.state.Serve(g.facts.Now, settings.PVID)
	}
	if tagged := settings.Tagged.List(); len(tagged) <= maxServed {
		for _, vlan := range tagged {
			g.state.Serve(g.facts.Now, vlan)
		}
	}
}

// isNamed reports whether some port's settings put it in a VLAN.
func (g *Groups) isNamed(vlan ether.VLAN) bool {
	for p := range g.wires.Ports {
		if settings := p.Settings(); g.island.IsBare(p) && (settings.PVID == vlan || settings.Tagged.Has(vlan)) {
			return true
		}
	}
	return false
}

// Ask asks the hosts on an open port for their groups.
func (g *Groups) Ask(p *wires.Port) {
	g.servePort(p)
	if g.isOpenAccess(p) {
		g.state.Welcome(g.facts.Now, p.ID())
	}
}

// tagged gives a query the tag that it needs on its port.
func (g *Groups) tagged(query snoop.PortQuery) wires.BareFrame {
	return wires.InVLAN(g.wires.Port(query.Port), ether.MakeTCI(queryPCP, query.VLAN), query.Frame)
}

// queryPCP is what the queries' DSCP stands for.
const queryPCP = 6

// Hear takes a frame of IGMP or MLD, and returns a reason if it was refused.
func (g *Groups) Hear(p *wires.Port, vlan ether.VLAN, frame []byte) forward.Reason {
	if p.Link() == nil {
		return g.state.Hear(g.facts.Now, p.ID(), vlan, frame)
	}
	// A damaged one has been counted where it entered, and is no fault of this link.
	g.state.Hear(g.facts.Now, forward.NoPort, vlan, frame)
	return forward.NoDrop
}

// HearOfLoss takes the news that frames from a port have been lost unread.
func (g *Groups) HearOfLoss(p *wires.Port) {
	if p.Link() == nil {
		g.state.Lose(g.facts.Now, p.ID())
	}
}

// Maintain returns the queries that are due, as floods and for single ports, and reports whether Table has changed.
func (g *Groups) Maintain() (floods []forward.Outgoing, queries []wires.BareFrame, changed bool) {
	for _, query := range g.state.Queries(g.facts.Now, g.isNamed) {
		floods = append(floods, forward.OwnFlood(query.Frame, ether.MakeTCI(queryPCP, query.VLAN)))
	}
	for _, query := range g.state.PortQueries(g.facts.Now) {
		queries = append(queries, g.tagged(query))
	}
	return floods, queries, g.state.Advance(g.facts.Now)
}

// Deadline is when Maintain next has something to do.
func (g *Groups) Deadline() mono.Time { return g.state.Deadline() }

// Table says which ports want which groups. It is nil unless their messages are of interest.
func (g *Groups) Table() *forward.Multicast {
	switch {
	case g.facts.Settings.Snooping:
		return g.state.Table()
	case g.facts.Settings.Querier:
		return &forward.Multicast{}
	default:
		return nil
	}
}

// Overflowing lists the ports that get every group, because their hosts have joined more than fit.
func (g *Groups) Overflowing() []forward.PortID { return g.state.Overflowing(g.facts.Now) }
