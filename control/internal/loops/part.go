// Package loops is the part of the control plane that is the last guard. It finds a loop
// that BPDUs and hellos do not cross, and keeps one of its ports closed for as long as it lasts.
//
// A symptom on a port starts a search, which sends probes out of it. The member at which one
// comes back tells its origin. That alone can tell a fresh probe, and it picks the port to close.
//
// It reads the wires and the tree. What it changes comes out of Run and TakeUnsafe.
package loops

import (
	"slices"
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Part owns the searches, and what they have found.
type Part struct {
	View
	// busy are the ports that have a search or a finding.
	busy    []*wires.Port
	sweeps  sweeps
	outcome Outcome
	unsafe  []*wires.Port
}

type port struct {
	// source is the probes' address. The NIC's own may belong to a station.
	source   ether.Addr
	searches []*search
	check    check
	survey   survey
	// sightings limits what a port's neighbour can make this bridge tell others.
	sightings  mono.Pacer
	finding    finding
	departures *forward.Departures
	// hidesBridgeUntil is how long a topology change flushes the port, whatever its role.
	hidesBridgeUntil mono.Time
	// These limit the topology changes and the sweeps that the port brings about.
	foreignChanges, guestChanges mono.Pacer
	sweeps                       sweepPause
}

// Outcome is what a Run has brought about.
type Outcome struct {
	Probes  []wires.BareFrame
	Signals []wire.Signal
	// Changed are the ports whose Finding has another effect.
	Changed []*wires.Port
	// Mislearned are those on which stations may have been learned wrongly.
	Mislearned []*wires.Port
	// Announced are those of them that make a topology change.
	Announced []*wires.Port
}

// New returns a part that suspects nothing.
func New(facts *env.Facts, wiring *wires.View, spanning *tree.View) *Part {
	ports := wires.PerPort(port{
		sightings: mono.Pacer{Interval: 5 * time.Millisecond, Burst: 64},
		// This lets through the two notices of each of a few changes.
		foreignChanges: mono.Pacer{Interval: 2 * time.Second, Burst: 16},
		// A guest may keep making and ending a loop. Its closing and its opening make two changes each.
		guestChanges: mono.Pacer{Interval: 15 * time.Second, Burst: 8},
	})
	return &Part{View: View{facts: facts, wires: wiring, tree: spanning, ports: ports}}
}

// Follow takes a change of the wires.
func (l *Part) Follow(change wires.Change) {
	l.ports.Follow(change)
	switch p := change.Port; change.Kind {
	case wires.Restarted, wires.LinkBegan:
		l.ports.Of(p).searches = nil
		l.ports.Of(p).finding.until = 0
		l.ports.Of(p).finding.isSuspended = false
		l.followGuest(change)
	case wires.Resumed:
		l.suspend(p)
	case wires.Updated, wires.AdmissionChanged:
		l.followGuest(change)
	case wires.Removed:
		isGone := func(other *wires.Port) bool { return other == p }
		l.busy = slices.DeleteFunc(l.busy, isGone)
		l.unsafe = slices.DeleteFunc(l.unsafe, isGone)
		l.outcome.Changed = slices.DeleteFunc(l.outcome.Changed, isGone)
	default:
	}
}

func (l *Part) wake(p *wires.Port) {
	if !slices.Contains(l.busy, p) {
		l.busy = append(l.busy, p)
	}
}

// Run acts on the news and the timers so far.
func (l *Part) Run() Outcome {
	for l.Deadline() <= l.facts.Now { // a sweep starts further searches
		for _, p := range l.busy {
			l.runCheck(p)
			l.runSurvey(p)
			l.runSearches(p)
			l.runFinding(p)
		}
		l.runSweep()
	}
	l.busy = slices.DeleteFunc(l.busy, func(p *wires.Port) bool { return l.deadlineOf(p) == mono.Never })
	outcome := l.outcome
	l.outcome = Outcome{}
	return outcome
}

// Deadline is when Run next has something to do.
func (l *Part) Deadline() mono.Time {
	next := mono.Never
	for _, p := range l.busy {
		next = min(next, l.deadlineOf(p))
	}
	return next
}

func (l *Part) deadlineOf(p *wires.Port) mono.Time {
	own := l.ports.Of(p)
	next := min(own.finding.deadline(), own.check.deadline(), own.survey.deadline())
	for _, s := range own.searches {
		next = min(next, s.dueAt)
	}
	return next
}

// tell gives news to a member, which may be this one, or with a zero ID to all.
func (l *Part) tell(to ether.Addr, news wire.LoopNews) {
	if to != l.facts.ID {
		l.outcome.Signals = append(l.outcome.Signals, wire.Signal{Type: wire.SignalLoop, To: to, Body: news.Encode()})
	}
	if to == l.facts.ID || to == 0 {
		l.take(&news)
	}
}

// Hear takes a SignalLoop, and returns a reason if it was refused.
func (l *Part) Hear(signal *wire.Signal) forward.Reason {
	news, err := wire.ParseLoopNews(signal.Body)
	if err != nil {
		return forward.Malformed
	}
	l.take(&news)
	return forward.NoDrop
}

func (l *Part) take(news *wire.LoopNews) {
	p := l.wires.Port(forward.PortID(news.Probe.Port))
	switch {
	case news.Step == wire.LoopSweep:
		l.sweep(news.Probe.VLAN)
	case p == nil:
	case news.Step == wire.LoopSighted && l.ports.Of(p).check.hasSent(news.Probe.Nonce):
		l.unsafe = append(l.unsafe, p)
	case news.Step == wire.LoopSighted:
		l.sight(p, &news.Probe, news.End)
	case news.Step == wire.LoopClose:
		l.close(p, news.Probe.VLAN, news.End)
	case news.Step == wire.LoopChanged:
		l.scheduleFlushes(p)
	case news.Step == wire.LoopClosed:
		l.find(p, Finding{Effect: OtherClosed, Other: news.End, VLAN: news.Probe.VLAN})
	}
}
