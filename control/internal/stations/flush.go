package stations

import (
	"slices"
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Other members keep a station on an edge port through every topology change.
// So when such a port turns out to have more than hosts behind it, they must be told.

// repeatDelay is when a flush is told again. The first signal often meets a tree that is changing.
const repeatDelay = 500 * time.Millisecond

type repeat struct {
	port forward.PortID
	at   mono.Time
}

// Flusher has the stations forgotten that may have moved, here and at the other members.
type Flusher struct {
	facts  *env.Facts
	wires  *wires.View
	island *island.View
	out    *outbox

	ports wires.Store[edge]
	// repeats has at most one for each port, in the order of time.
	repeats []repeat
	// rollCallAt is when the stations of members that have left are forgotten.
	rollCallAt mono.Time
}

type edge struct {
	// wasEdge is set from when the port is open as an edge until it is flushed.
	wasEdge bool
	opening opening
}

func (f *Flusher) follow(change wires.Change) {
	f.ports.Follow(change)
	switch p := change.Port; change.Kind {
	case wires.Interrupted:
		f.interrupt(p)
	case wires.AdmissionChanged, wires.Removed:
		f.flush(tree.Flush{Ports: []forward.PortID{p.ID()}})
	default:
	}
}

// interrupt takes a port that loses its carrier. The stations on an edge are waited for, so frames must keep
// coming here. Those behind a switch may turn up on another member's edge port, which makes no topology change.
func (f *Flusher) interrupt(p *wires.Port) {
	f.ports.Of(p).wasEdge = false
	if p.Link() == nil && f.island.IsBare(p) && !f.island.IsOpenEdge(p) {
		f.Disown(p)
	}
}

func (f *Flusher) deadline() mono.Time { return min(f.repeatAt(), f.rollCallAt) }

// Disown makes every member forget the stations on a port.
func (f *Flusher) Disown(p *wires.Port) {
	f.flush(tree.Flush{Ports: []forward.PortID{p.ID()}})
	f.tellFlush(p.ID())
	f.repeats = slices.DeleteFunc(f.repeats, func(r repeat) bool { return r.port == p.ID() })
	f.repeats = append(f.repeats, repeat{port: p.ID(), at: f.facts.Now.Add(repeatDelay)})
}

func (f *Flusher) tellFlush(id forward.PortID) {
	f.out.signal(wire.Signal{Type: wire.SignalFlush, Body: wire.FlushBody(uint16(id))})
}

func (f *Flusher) repeatAt() mono.Time {
	if len(f.repeats) == 0 {
		return mono.Never
	}
	return f.repeats[0].at
}

// repeatFlushes tells those again that are due.
func (f *Flusher) repeatFlushes() {
	for f.facts.Now >= f.repeatAt() {
		f.tellFlush(f.repeats[0].port)
		f.repeats = f.repeats[1:]
	}
}

// update flushes what the tree asks for, and follows the edge ports.
func (f *Flusher) update(stale tree.Flush) {
	f.flush(stale)
	for _, id := range stale.Ports {
		if own := f.ports.At(id); own != nil && own.wasEdge {
			own.wasEdge = false
			f.Disown(f.wires.Port(id))
		}
	}
	for p := range f.wires.Ports {
		own := f.ports.Of(p)
		isOpen := f.island.IsOpenEdge(p)
		own.wasEdge = own.wasEdge || isOpen
		if isOpen != own.opening.isOpen {
			own.opening = opening{isOpen: isOpen, at: f.facts.Now}
		}
	}
}

// HearFlush takes a SignalFlush, and returns a reason if it was refused.
func (f *Flusher) HearFlush(signal *wire.Signal) forward.Reason {
	number, err := wire.ParseFlush(signal.Body)
	if err != nil {
		return forward.Malformed
	}
	onEdge := fdb.Remote(uint64(signal.From), number, true)
	beyond := fdb.Remote(uint64(signal.From), number, false)
	f.out.Edits.add(func(database *fdb.Table) {
		database.Flush(func(at fdb.Location) bool { return at == onEdge || at == beyond })
	})
	return forward.NoDrop
}

// An edge port opens and is flushed in one step, and the table is published first. A frame that
// has waited for it is learned in between, and may be the only one that its station sends.

// opening is when an edge port opened.
type opening struct {
	isOpen bool
	at     mono.Time
	// flushedSince is set by any later flush of the port.
	flushedSince bool
}

// flush forgets the stations that may have moved.
func (f *Flusher) flush(stale tree.Flush) {
	f.out.Edits.flush(stale)
	for _, id := range stale.Ports {
		if own := f.ports.At(id); own != nil {
			own.opening.flushedSince = true
		}
	}
}

// outlastsFlushes reports whether a station was heard on an edge port after its last flush was decided.
func (f *Flusher) outlastsFlushes(arrival forward.Move) bool {
	own := f.ports.At(forward.PortID(arrival.At.Port()))
	if arrival.At.IsRemote() || own == nil {
		return false
	}
	last := own.opening
	return last.isOpen && !last.flushedSince && arrival.When >= last.at
}

// The stations of a member that leaves for a moment stay known, so that a change of the tree floods little.
// One that is away for longer than a flush is repeated may have told of one in vain.

// FollowDirectory takes the news that members may have left.
func (f *Flusher) FollowDirectory() { f.rollCallAt = min(f.rollCallAt, f.facts.Now.Add(repeatDelay)) }

// forgetAbsentMembers flushes their stations, if that is due.
func (f *Flusher) forgetAbsentMembers() {
	if f.facts.Now < f.rollCallAt {
		return
	}
	f.rollCallAt = mono.Never
	directory := f.island.Directory()
	f.out.Edits.add(func(database *fdb.Table) {
		database.Flush(func(at fdb.Location) bool { return at.IsRemote() && directory.Find(ether.Addr(at.Bridge())) == nil })
	})
}
