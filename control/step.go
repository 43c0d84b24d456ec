package control

import (
	"slices"

	"bridged/control/internal/table"
	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// renewal is how often the table's lease is renewed.
const renewal = forward.Lease / 4

// Step acts on the events and timers so far. The effects are valid until the next call of any method.
func (b *Bridge) Step() Effects {
	b.expireNeighbors()
	for _, p := range b.loops.TakeUnsafe() {
		b.tree.StopExpectingHosts(p)
	}
	b.tree.Run()
	b.guardLoops()
	if b.isOutdated() {
		b.derive()
	}
	b.yieldToTwin()
	reservationsChanged := b.runReservations()
	if reservationsChanged || b.isOutdated() {
		b.derive()
	}
	b.runUplinks()
	b.effects.Job = b.routes.StartPaths()
	b.signal(b.routes.Notifications())
	b.maintainStations()
	b.Report.Samples.Run()
	b.transmit()
	b.publishTable()
	return b.takeEffects()
}

func (b *Bridge) expireNeighbors() {
	b.wires.Expire()
	b.wires.ReviewPlainWires(b.hasThirdParty)
	b.followWires()
}

func (b *Bridge) guardLoops() {
	outcome := b.loops.Run()
	for _, probe := range outcome.Probes {
		b.wires.Out.SendBare(probe.Port, probe.Frame)
	}
	for _, p := range outcome.Changed {
		b.island.Hold(p, b.loops.Closure(p))
	}
	for _, p := range outcome.Announced {
		b.tree.Announce(p)
	}
	for _, p := range outcome.Mislearned {
		b.stations.Flusher.Disown(p)
	}
	b.signal(outcome.Signals)
}

func (b *Bridge) isOutdated() bool {
	return b.tree.HasChanged() || b.island.IsOutdated() || b.routes.IsOutdated() || b.uplinks.IsOutdated()
}

// derive carries a change down through the island and the routes to the stations.
func (b *Bridge) derive() {
	news := b.island.Update()
	b.tree.NoteBoundaries(news.Boundaries)
	for p := range b.wires.CorePorts {
		b.wires.Say(p, b.island.LinkState(p))
	}
	b.updateUplinks()
	routesChanged := b.routes.Update(news, b.Reservations.Load)
	if routesChanged {
		b.wires.OweUpdates()
	}
	if news.Directory {
		b.stations.Flusher.FollowDirectory()
	}
	flush := b.tree.TakeFlush()
	b.stations.Update(flush)
	b.Report.Samples.Update(flush)
	if flush.Remote {
		b.disownBehindHiddenBridges()
	}
	b.effects.changed = true
}

func (b *Bridge) updateUplinks() {
	b.routes.TellUplinks(b.uplinks.Update())
	for p := range b.wires.Ports {
		if !b.uplinks.SharesSwitch(p) {
			continue
		}
		if missed, isMissed := b.wires.MissedOn(p); isMissed && b.island.Reaches(missed.ID) {
			b.wires.Missing.Dismiss(p)
		}
	}
}

func (b *Bridge) disownBehindHiddenBridges() {
	for p := range b.wires.Ports {
		if b.loops.MayHideBridge(p) {
			b.stations.Flusher.Disown(p)
		}
	}
}

func (b *Bridge) yieldToTwin() {
	yields, changed := b.island.WatchTwin()
	if changed {
		b.wires.RefuseLinks(yields)
		b.followWires()
		b.tree.Run()
	}
}

// runUplinks goes on for as long as this bridge has something to tell itself.
func (b *Bridge) runUplinks() {
	for again := true; again; {
		outcome := b.uplinks.Run()
		for _, p := range outcome.Released {
			b.tree.ReleaseLAN(p)
		}
		for _, p := range outcome.Queried {
			b.wires.Out.SendBPDU(p, b.tree.Query(p))
		}
		for _, frame := range outcome.Frames {
			b.wires.Out.SendBare(frame.Port, frame.Frame)
		}
		again = false
		for _, s := range outcome.Signals {
			s = b.island.Sign(s)
			b.relay(s, nil)
			if s.To == b.facts.ID {
				b.hearSignal(&s)
				again = true
			}
		}
		if again && b.isOutdated() {
			b.derive()
		}
	}
}

func (b *Bridge) runReservations() (changed bool) {
	outcome := b.Reservations.Run()
	b.signal(outcome.Signals)
	for _, m := range outcome.Messages {
		b.wires.Out.Send(m.Port, wire.KindReserve, m.Body)
	}
	return outcome.Changed
}

func (b *Bridge) maintainStations() {
	queries, groupsChanged := b.stations.Run()
	b.signal(b.stations.TakeSignals())
	b.Report.Events.RecordMoves(b.stations.TakeMoves())
	for _, query := range queries {
		b.wires.Out.SendBare(query.Port, query.Frame)
	}
	b.effects.changed = b.effects.changed || groupsChanged
}

// transmit sends what is due on each port. All hellos and BPDUs go first: they keep
// the neighbours, and may be what tells one how to take the rest. Aliases go last.
func (b *Bridge) transmit() {
	clock := b.stations.Clock()
	for p := range b.wires.Ports {
		b.wires.SetNICFree(p, b.isNICFree(p))
		b.wires.Out.SendHello(p, clock)
		if p.Link() == nil {
			b.sendBPDU(p)
		}
	}
	for p := range b.wires.CorePorts {
		if p.Link().Answered() {
			b.sendUpdates(p)
			mtuFell := b.wires.Out.SendProbes(p)
			b.effects.changed = b.effects.changed || mtuFell
		}
	}
	b.wires.MaintainAliases()
}

// isNICFree holds for an open edge port that may yet become core, unless a station has its NIC's address.
func (b *Bridge) isNICFree(p *wires.Port) bool {
	if p.Settings().Role != config.RoleAuto || !b.island.IsOpenEdge(p) {
		return false
	}
	_, isTaken := b.database.Lookup(fdb.MakeKey(uint16(p.Settings().PVID), uint64(p.Device().Address)))
	return !isTaken
}

func (b *Bridge) sendBPDU(p *wires.Port) {
	bpdu, due := b.tree.Transmit(p)
	if due {
		b.wires.Out.SendBPDU(p, bpdu)
	}
}

func (b *Bridge) sendUpdates(p *wires.Port) {
	wantsRecords := b.wires.Out.SendUpdates(p)
	if wantsRecords {
		var records wire.Records
		b.island.Tell(p, &records)
		b.routes.Tell(p, &records)
		b.wires.Out.SendRecords(p, &records)
	}
}

func (b *Bridge) publishTable() {
	switch {
	case b.table == nil || b.effects.changed:
		b.table = table.Build(&b.Report.Sources)
	case b.facts.Now >= b.renewAt().Add(-renewal/2):
		// Renewing early, when awake anyway, saves waking for it.
		b.table = new(*b.table)
	default:
		return
	}
	b.table.Expires = b.facts.Now.Add(forward.Lease)
	b.effects.Table = b.table
}

func (b *Bridge) renewAt() mono.Time { return b.table.Expires.Add(renewal - forward.Lease) }

func (b *Bridge) takeEffects() Effects {
	b.due = min(
		b.wires.Deadline(),
		b.tree.Deadline(),
		b.island.Deadline(),
		b.routes.Deadline(),
		b.stations.Deadline(),
		b.Reservations.Deadline(),
		b.loops.Deadline(),
		b.uplinks.Deadline(),
		b.Report.Samples.Deadline(),
		b.renewAt(),
	)
	effects := b.effects
	b.effects = Effects{}
	work := b.stations.TakeWork()
	effects.edits = work.Edits
	effects.Data = append(effects.Data, work.Released...)
	effects.Drops = work.Drops
	effects.Frames = b.wires.Out.TakeFrames()
	effects.Next = b.due
	return effects
}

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
