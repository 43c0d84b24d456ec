package loops

import "bridged/control/internal/wires"

// Another island may close or open a port of a loop, and so move stations here. It says so by a probe out
// of that port, which may be cut off, and by a topology change. That flushes neither an edge port nor
// the port by which it comes, so one that has lately had a symptom, or that island's probes, is flushed too.

// hiddenBridgeTime spans the time from a closed port's last probe to the change with which it opens.
const hiddenBridgeTime = closedFor + closedJitter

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
