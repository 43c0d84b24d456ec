package loops

import (
	"time"

	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	// closedFor outlasts the table of a member that has stalled, and so no longer answers probes.
	closedFor = forward.Lease + slowInterval
	// closedJitter keeps two islands from opening their ports at once.
	closedJitter = time.Second
	// drainTime is when the last frames of a storm have been learned from.
	drainTime        = 300 * time.Millisecond
	flushesPerChange = 2
)

// Effect is what a loop means for one of its ports. A higher one hides a lower.
type Effect uint8

// The effects.
const (
	NoLoop Effect = iota
	OtherClosed
	// Reflecting is a port with bpdu_filter that gets each flood back once. It stays open, and drops those.
	Reflecting
	Closed
)

// Finding is a loop between a port and another, which may be the same.
type Finding struct {
	Effect Effect
	Other  wire.LoopEnd
	VLAN   ether.VLAN
}

type finding struct {
	Finding
	// until is when it ends without further news, and otherAt when Other was last confirmed.
	since, until, otherAt mono.Time
	// isSuspended is set from a restart or a stall until the port can be probed again.
	isSuspended bool
	// flushes is how many are left, and flushAt when the next is due.
	flushes int
	flushAt mono.Time
	// changesOwed is how many of those flushes other islands are told of, in changeVLAN.
	changesOwed int
	changeVLAN  ether.VLAN
}

func (f *finding) deadline() mono.Time {
	next := mono.Never
	if f.Effect != NoLoop {
		next = f.until
	}
	if f.flushes > 0 {
		next = min(next, f.flushAt)
	}
	return next
}

func (f *finding) oweChange(vlan ether.VLAN) {
	f.changesOwed = flushesPerChange
	f.changeVLAN = vlan
}

func (l *Part) close(p *wires.Port, vlan ether.VLAN, other wire.LoopEnd) {
	if !l.mayClose(p) {
		return
	}
	l.find(p, Finding{Effect: Closed, Other: other, VLAN: vlan})
	if s := l.search(p, vlan); s != nil {
		s.until = max(s.until, l.ports.Of(p).finding.until)
	}
	l.tellOther(p, other, wire.LoopClosed, vlan)
	if l.facts.Now.Sub(l.ports.Of(p).finding.since) < 2*slowInterval {
		l.tellOther(p, other, wire.LoopChanged, vlan)
	}
}

func (l *Part) tellOther(p *wires.Port, other wire.LoopEnd, step wire.LoopStep, vlan ether.VLAN) {
	if other.Name != "" { // or it does not know this bridge, and would refuse the signal
		l.tell(other.Bridge, wire.LoopNews{Step: step, Probe: wire.LoopProbe{Port: other.Port, VLAN: vlan}, End: l.end(p)})
	}
}

// find starts or renews a finding.
func (l *Part) find(p *wires.Port, found Finding) {
	now := l.facts.Now
	f := &l.ports.Of(p).finding
	if found.Effect < f.Effect {
		return
	}
	isNew := found.Effect != f.Effect
	if isNew {
		l.noteChange(p, found.Effect)
	}
	if isNew && found.Effect == Closed {
		f.oweChange(found.VLAN)
	}
	// Of several loops on one port, the status keeps to one.
	if isNew || found == f.Finding || now.Sub(f.otherAt) > 2*slowInterval {
		f.Finding = found
		f.otherAt = now
	}
	f.until = now.Add(closedFor + closedJitter)
	if found.Effect == Closed {
		f.until -= mono.Time(l.facts.Random() % uint64(closedJitter))
	}
}

func (l *Part) noteChange(p *wires.Port, effect Effect) {
	own := l.ports.Of(p)
	own.finding.since = l.facts.Now
	own.departures = nil
	if effect == Reflecting {
		own.departures = &forward.Departures{}
	}
	l.outcome.Changed = append(l.outcome.Changed, p)
	l.scheduleFlushes(p)
}

// scheduleFlushes has a port flushed as soon as may be, and again when the storm has drained.
func (l *Part) scheduleFlushes(p *wires.Port) {
	f := &l.ports.Of(p).finding
	f.flushes = flushesPerChange
	f.flushAt = max(f.flushAt, l.facts.Now)
	l.wake(p)
}

func (l *Part) runFinding(p *wires.Port) {
	now := l.facts.Now
	f := &l.ports.Of(p).finding
	if f.isSuspended && now >= f.until {
		l.runSuspended(p)
	}
	if old := f.Finding; old.Effect != NoLoop && now >= f.until {
		f.Finding = Finding{}
		l.noteChange(p, NoLoop)
		if old.Effect == Closed {
			f.oweChange(old.VLAN)
			l.tellOther(p, old.Other, wire.LoopChanged, old.VLAN)
		}
	}
	if f.flushes > 0 && now >= f.flushAt {
		l.flush(p)
	}
}

func (l *Part) flush(p *wires.Port) {
	f := &l.ports.Of(p).finding
	f.flushes--
	f.flushAt = l.facts.Now.Add(drainTime)
	l.outcome.Mislearned = append(l.outcome.Mislearned, p)
	if l.announces(p) {
		l.outcome.Announced = append(l.outcome.Announced, p)
	}
	if f.changesOwed > 0 && l.mayClose(p) {
		l.send(p, f.changeVLAN, wire.ChangeNonce)
	}
	f.changesOwed = max(f.changesOwed-1, 0)
}

// Another island may close or open a port of a loop, and so move stations here. It says so by a probe out
// of that port, which may be cut off, and by a topology change. That flushes neither an edge port nor
// the port by which it comes, so one that has lately taken another's station, or had that island's probes, is flushed too.

// hiddenBridgeTime spans the time from a closed port's last probe to the change with which it opens.
const hiddenBridgeTime = closedFor + closedJitter

// HearSymptom takes a sign of a loop. Only a station that has moved can be at a wrong place, and a loop through a guest
// is ended here. Any other port keeps its stations, or the silent ones could not be announced when the uplink changes.
func (l *Part) HearSymptom(p *wires.Port, event *forward.Event) {
	if event.Displaced && !p.IsGuest() {
		l.NoteHiddenBridge(p)
	}
	l.Suspect(p, event.VLAN)
}

// NoteHiddenBridge takes a sign that a bridge hides behind a port.
func (l *Part) NoteHiddenBridge(p *wires.Port) {
	l.ports.Of(p).hidesBridgeUntil = l.facts.Now.Add(hiddenBridgeTime)
}

// HearChange takes another island's notice that a port behind this one has closed or opened.
// Anyone can make that up, so a guest's counts for nothing, and that of any other port only so often.
func (l *Part) HearChange(p *wires.Port) {
	l.NoteHiddenBridge(p)
	if l.mayClose(p) && !p.IsGuest() && l.ports.Of(p).foreignChanges.Allow(l.facts.Now) {
		l.scheduleFlushes(p)
	}
}

// MayHideBridge reports whether a topology change must flush a port.
func (v *View) MayHideBridge(p *wires.Port) bool { return v.facts.Now < v.ports.Of(p).hidesBridgeUntil }
