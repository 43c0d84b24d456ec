package stations

import (
	"bridged/control/internal/tree"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

// An edge port opens and is flushed in one step, and the table is published first. A frame that
// has waited for it is learned in between, and may be the only one that its station sends.

// opening is when an edge port opened.
type opening struct {
	isOpen bool
	at     mono.Time
	// flushedSince is set by any later flush of the port.
	flushedSince bool
}

func (o *opening) follow(isOpen bool, now mono.Time) {
	if isOpen != o.isOpen {
		*o = opening{isOpen: isOpen, at: now}
	}
}

// flush forgets the stations that may have moved.
func (s *Part) flush(stale tree.Flush) {
	s.work.Edits.flush(stale)
	for _, id := range stale.Ports {
		if own := s.ports.At(id); own != nil {
			own.opening.flushedSince = true
		}
	}
}

// outlastsFlushes reports whether a station was heard on an edge port after its last flush was decided.
func (s *Part) outlastsFlushes(arrival forward.Move) bool {
	own := s.ports.At(forward.PortID(arrival.At.Port()))
	if arrival.At.IsRemote() || own == nil {
		return false
	}
	last := own.opening
	return last.isOpen && !last.flushedSince && arrival.When >= last.at
}
