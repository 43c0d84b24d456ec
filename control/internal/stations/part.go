// Package stations is the part of the control plane that follows the hosts: their
// moves, the frames that wait for them meanwhile, and their multicast groups.
//
// A station that has left is marked as away in the database, which passes its frames
// up to here. Only this part changes such an entry, so nothing overtakes the held frames.
//
// It reads the wires, the tree, the island and the database. What it changes
// comes out of MaintainGroups, TakeSignals, TakeMoves and TakeWork.
package stations

import (
	"time"

	"bridged/control/internal/env"
	"bridged/control/internal/island"
	"bridged/control/internal/stations/roam"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/bindings"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// Part owns the history of moves, the held frames and multicast snooping.
type Part struct {
	View
	ports wires.Store[port]
	// Notices to the whole island are limited, apart for edge ports and the
	// others, whose stations all turn up again after each topology change.
	fromEdge, fromOthers mono.Pacer
	// overdueAt is when the next absence will have lasted too long.
	overdueAt mono.Time

	// repeats has at most one for each port, in the order of time.
	repeats []repeat
	// rollCallAt is when the stations of members that have left are forgotten.
	rollCallAt mono.Time

	signals []wire.Signal
	moved   []forward.Move
	work    Work
	// corrected holds who has been told of which station since the last TakeWork.
	corrected map[correction]bool
}

// New returns a part that waits for nobody.
func New(facts *env.Facts, wiring *wires.View, spanning *tree.View, members *island.View, database Database) *Part {
	pace := mono.Pacer{Interval: 10 * time.Millisecond, Burst: 100}
	s := &Part{
		View: View{
			facts:    facts,
			wires:    wiring,
			tree:     spanning,
			island:   members,
			database: database,
			history:  roam.NewHistory(facts.Now, facts.Boot),
			holder:   roam.NewHolder(),
			bindings: &bindings.Table{},
		},
		ports:      wires.PerPort[port](),
		fromEdge:   pace,
		fromOthers: pace,
		overdueAt:  mono.Never,
		rollCallAt: mono.Never,
	}
	s.forgetGroups()
	s.configureGroups()
	return s
}

// Configure follows new settings.
func (s *Part) Configure() { s.configureGroups() }

// Follow takes a change of the wires.
func (s *Part) Follow(change wires.Change) {
	s.ports.Follow(change)
	switch p := change.Port; change.Kind {
	case wires.Interrupted:
		s.holdPort(p)
		s.ports.Of(p).wasEdge = false // its stations are waited for, so frames must keep coming here
	case wires.AdmissionChanged:
		s.ports.Of(p).isWelcomed = false
		s.flush(tree.Flush{Ports: []forward.PortID{p.ID()}})
	case wires.Removed:
		s.groups.Forget(p.ID())
		s.bindings.Forget(uint16(p.ID()))
		s.flush(tree.Flush{Ports: []forward.PortID{p.ID()}})
	default:
	}
}

// Update follows a change of the tree or of the ports' modes.
func (s *Part) Update(flush tree.Flush) {
	for p := range s.wires.Ports {
		s.resumePort(p)
	}
	s.flush(flush)
	s.followEdges(flush.Ports)
	if flush.Remote {
		s.groups.HearChange(s.facts.Now)
	}
}

// Deadline is when MaintainGroups, EndAbsences, RepeatFlushes or ForgetAbsentMembers next has something to do.
func (s *Part) Deadline() mono.Time {
	return min(s.groups.Deadline(), s.overdueAt, s.repeatAt(), s.rollCallAt)
}

// HearClock follows a neighbour whose island time is ahead.
func (s *Part) HearClock(theirs uint64) { s.history.HearClock(s.facts.Now, theirs) }

// TakeSignals returns what is to be told to other members.
func (s *Part) TakeSignals() []wire.Signal {
	signals := s.signals
	s.signals = nil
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
	work := s.work
	s.work = Work{}
	s.placed = nil
	s.corrected = nil
	return work
}
