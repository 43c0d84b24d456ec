package loops

import (
	"slices"
	"time"

	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	// maxSearches is how many VLANs of one port are probed at a time.
	maxSearches = 16
	// A search is slow while its loop is known, and once patientProbes have not come back.
	fastInterval  = 50 * time.Millisecond
	slowInterval  = 500 * time.Millisecond
	patientProbes = 10
	// sweepProbes is how many may not come back, under symptoms that go on, before other ports are asked.
	sweepProbes = 3
	// maxMissed is how many probes in a row may be lost from a proof.
	maxMissed = 3
	// freshness is how long a probe counts.
	freshness = 2 * time.Second
)

// search probes one VLAN of one port.
type search struct {
	vlan   ether.VLAN
	dueAt  mono.Time
	probes []probe
	// hasSymptom is set if there has been one since the last probe.
	hasSymptom bool
	// unanswered counts the probes that symptoms have caused, since one last came back.
	unanswered int
	// until is how long it goes on without symptoms.
	until mono.Time
	// The probes that were sent from firstBack to lastBack have kept coming back. Both are zero before one does.
	firstBack, lastBack mono.Time
	isConfirmed         bool
	// owesFlush is set from a probe's return until the port is flushed, whoever ends the loop.
	owesFlush bool
	// multiplies is set once a probe has come back twice to the port itself.
	multiplies bool
}

type probe struct {
	nonce    uint64
	sentAt   mono.Time
	cameHome bool
}

// Suspect takes a symptom of a loop.
func (l *Part) Suspect(p *wires.Port, vlan ether.VLAN) {
	if s := l.search(p, vlan); s != nil {
		s.hasSymptom = true
	}
}

func (l *Part) searchOf(p *wires.Port, vlan ether.VLAN) *search {
	searches := l.ports.Of(p).searches
	if i := slices.IndexFunc(searches, func(s *search) bool { return s.vlan == vlan }); i >= 0 {
		return searches[i]
	}
	return nil
}

// search returns the one that runs, or starts one. It is nil where none can.
func (l *Part) search(p *wires.Port, vlan ether.VLAN) *search {
	own := l.ports.Of(p)
	s := l.searchOf(p, vlan)
	if s == nil && l.mayClose(p) && len(own.searches) < maxSearches {
		s = &search{vlan: vlan, dueAt: l.facts.Now}
		own.searches = append(own.searches, s)
		l.wake(p)
	}
	return s
}

func (l *Part) runSearches(p *wires.Port) {
	own := l.ports.Of(p)
	own.searches = slices.DeleteFunc(own.searches, func(s *search) bool { return !l.mayClose(p) || s.isOver(l.facts.Now) })
	for _, s := range own.searches {
		if l.facts.Now >= s.dueAt {
			l.advance(p, s)
		}
	}
}

func (s *search) isOver(now mono.Time) bool {
	return len(s.probes) > 0 && !s.hasSymptom && now >= s.until && now.Sub(s.probes[len(s.probes)-1].sentAt) >= freshness
}

func (l *Part) advance(p *wires.Port, s *search) {
	now := l.facts.Now
	if s.owesFlush && now.Sub(s.lastBack) > slowInterval+drainTime {
		s.owesFlush = false
		l.scheduleFlushes(p)
	}
	if s.hasSymptom {
		s.unanswered++
	}
	if s.hasSymptom && s.unanswered > sweepProbes {
		l.wantSweep(p, s.vlan)
	}
	if s.hasSymptom || now < s.until || len(s.probes) == 0 {
		l.sendProbe(p, s)
	}
	s.hasSymptom = false
	s.dueAt = now.Add(s.interval(now))
}

// interval is short again when a known loop's probes stop coming back. If two islands have each closed
// a port of it, the first to open then shows the other that the loop is still there.
func (s *search) interval(now mono.Time) time.Duration {
	isSteady := s.isConfirmed && now.Sub(s.lastBack) <= slowInterval
	if isSteady || s.unanswered > patientProbes {
		return slowInterval
	}
	return fastInterval
}

func (l *Part) sendProbe(p *wires.Port, s *search) {
	now := l.facts.Now
	sent := probe{nonce: l.facts.Random(), sentAt: now}
	s.probes = slices.DeleteFunc(s.probes, func(old probe) bool { return now.Sub(old.sentAt) >= freshness })
	s.probes = append(s.probes, sent)
	l.send(p, s.vlan, sent.nonce)
}

func (l *Part) send(p *wires.Port, vlan ether.VLAN, nonce uint64) {
	const group, local = 1 << 40, 1 << 41
	own := l.ports.Of(p)
	if own.source == 0 {
		own.source = ether.Addr(l.facts.Random())&ether.Broadcast&^group | local
	}
	sent := wire.LoopProbe{Origin: l.facts.ID, Port: uint16(p.ID()), VLAN: vlan, Nonce: nonce}
	tagged := vlan != p.Settings().PVID
	l.outcome.Probes = append(l.outcome.Probes, wires.BareFrame{Port: p, Frame: sent.Frame(own.source, tagged)})
}

// fresh returns the probe with a nonce, or nil.
func (s *search) fresh(nonce uint64, now mono.Time) *probe {
	i := slices.IndexFunc(s.probes, func(p probe) bool { return p.nonce == nonce })
	if i < 0 || now.Sub(s.probes[i].sentAt) >= freshness {
		return nil
	}
	return &s.probes[i]
}

// startsAnew reports whether a probe that has come back shows another loop than those before it.
func (s *search) startsAnew(back *probe) bool {
	if s.isConfirmed {
		return back.sentAt.Sub(s.lastBack) > closedFor+closedJitter
	}
	missed := 0
	for _, p := range s.probes {
		if p.sentAt > s.lastBack && p.sentAt < back.sentAt {
			missed++
		}
	}
	return s.lastBack == 0 || missed > maxMissed
}

// noteReturn takes a probe that has come back, and returns for how long they have.
func (s *search) noteReturn(back *probe, now mono.Time) time.Duration {
	if s.startsAnew(back) {
		s.firstBack = back.sentAt
		s.isConfirmed = false
		s.multiplies = false
	}
	s.lastBack = max(s.lastBack, back.sentAt)
	s.unanswered = 0
	s.owesFlush = !s.isConfirmed
	s.until = now.Add(closedFor + closedJitter)
	if !s.isConfirmed {
		s.dueAt = min(s.dueAt, now.Add(fastInterval))
	}
	return s.lastBack.Sub(s.firstBack)
}
