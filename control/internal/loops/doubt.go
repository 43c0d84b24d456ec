package loops

import "bridged/control/internal/wires"

// Another island may end a loop before this one has found it. All that it can tell is a topology
// change, which flushes neither an edge port nor the port by which it comes. So a port
// that has lately had a symptom, or that island's probes, is flushed too.

// doubtFor spans the time from a closed port's last probe to the change with which it opens.
const doubtFor = closedFor + closedJitter

// Doubt takes a sign that a bridge hides behind a port.
func (l *Part) Doubt(p *wires.Port) { l.ports.Of(p).doubtedUntil = l.facts.Now.Add(doubtFor) }

// IsDoubted reports whether a topology change must flush a port.
func (v *View) IsDoubted(p *wires.Port) bool { return v.facts.Now < v.ports.Of(p).doubtedUntil }
