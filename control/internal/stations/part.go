// Package stations is the part of the control plane that follows the hosts: their
// moves, the frames that wait for them meanwhile, and their multicast groups.
//
// A station that has left is marked as away in the database, which passes its frames
// up to here. Only this part changes such an entry, so nothing overtakes the held frames.
//
// It reads the wires, the tree, the island and the database. What it changes
// comes out of Run, TakeSignals, TakeMoves and TakeWork.
package stations

import (
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/stations/multicast"
	"bridged/control/internal/stations/roam"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/bindings"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// Part follows the stations' moves, and holds the three components that act on them.
type Part struct {
	View
	Keeper  *Keeper
	Flusher *Flusher
	Groups  *multicast.Groups
	out     *outbox

	allowances wires.Store[allowance]
	// Notices to the whole island are limited, apart for edge ports and the
	// others, whose stations all turn up again after each topology change.
	fromEdge, fromOthers mono.Pacer
	moved                []forward.Move
}

// New returns a part that waits for nobody.
func New(facts *env.Facts, wiring *wires.View, spanning *tree.View, members *island.View, database Database) *Part {
	out := &outbox{}
	past := roam.NewHistory(facts.Now, facts.Boot)
	keeper := &Keeper{facts: facts, wires: wiring, island: members, database: database, history: past, out: out, holder: roam.NewHolder(), overdueAt: mono.Never}
	keeper.placed = map[fdb.Key]fdb.Location{}
	keeper.corrected = map[correction]bool{}
	groups := multicast.New(facts, wiring, spanning, members)
	pace := mono.Pacer{Interval: 10 * time.Millisecond, Burst: 100}
	return &Part{
		View: View{
			facts:    facts,
			wires:    wiring,
			tree:     spanning,
			island:   members,
			database: database,
			history:  past,
			keeper:   keeper,
			groups:   groups,
			bindings: &bindings.Table{},
		},
		Keeper:     keeper,
		Flusher:    &Flusher{facts: facts, wires: wiring, island: members, out: out, ports: wires.PerPort(edge{}), rollCallAt: mono.Never},
		Groups:     groups,
		out:        out,
		allowances: wires.PerPort(newAllowance()),
		fromEdge:   pace,
		fromOthers: pace,
	}
}

// Follow takes a change of the wires.
func (s *Part) Follow(change wires.Change) {
	s.allowances.Follow(change)
	s.Flusher.follow(change)
	s.Groups.Follow(change)
	switch change.Kind {
	case wires.Interrupted:
		s.Keeper.holdPort(change.Port)
	case wires.Removed:
		s.bindings.Forget(uint16(change.Port.ID()))
	default:
	}
}

// Update follows a change of the tree or of the ports' modes.
func (s *Part) Update(flush tree.Flush) {
	for p := range s.wires.Ports {
		s.Keeper.resumePort(p)
	}
	s.Flusher.update(flush)
	s.Groups.Update(flush.Remote)
}

// Run acts on the timers. It returns the multicast queries for single ports, and reports whether Multicast has changed.
func (s *Part) Run() (queries []wires.BareFrame, groupsChanged bool) {
	s.Keeper.endAbsences()
	s.Flusher.repeatFlushes()
	s.Flusher.forgetAbsentMembers()
	floods, queries, groupsChanged := s.Groups.Maintain()
	s.out.Released = append(s.out.Released, floods...)
	return queries, groupsChanged
}

// Deadline is when Run next has something to do.
func (s *Part) Deadline() mono.Time {
	return min(s.Keeper.overdueAt, s.Flusher.deadline(), s.Groups.Deadline())
}

// HearClock follows a neighbour whose island time is ahead.
func (s *Part) HearClock(theirs uint64) { s.history.HearClock(s.facts.Now, theirs) }

// TakeSignals returns what is to be told to other members.
func (s *Part) TakeSignals() []wire.Signal {
	signals := s.out.signals
	s.out.signals = nil
	return signals
}

// TakeMoves returns the known stations that have turned up here since the last call.
func (s *Part) TakeMoves() []forward.Move {
	moved := s.moved
	s.moved = nil
	return moved
}

// TakeWork returns what has been decided since the last call. It must be carried out before the next event.
func (s *Part) TakeWork() Work {
	work := s.out.Work
	s.out.Work = Work{}
	clear(s.Keeper.placed)
	clear(s.Keeper.corrected)
	return work
}
