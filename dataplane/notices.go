package dataplane

import (
	"bytes"
	"sync"

	"bridged/internal/forward"
)

const (
	// loopRoom is kept free for the news of loops and of losses, which a storm of other notices must not crowd out.
	loopRoom = 128
	// wishRoom is the most that any notice waits behind wishes for aliases.
	wishRoom = 32
	// originSlots keeps all of a bridge's own ports apart.
	originSlots = 2 * forward.MaxPorts
)

// share is an account of waiting notices. Each origin has one for the news of loops and one for the rest, and all wishes have the last.
type share uint16

const wishShare share = 2 * originSlots

// noticeShares divides the queue of notices. A share may take no more than it leaves free, so one origin fills half at most.
type noticeShares struct {
	mu      sync.Mutex
	waiting [wishShare + 1]uint16
	// owners is a ring with the share of each notice, from the oldest on. It lags behind the queue's reader.
	owners        [noticeBacklog]share
	oldest, count int
}

func isLoopNews(notice forward.Notice) bool {
	return notice == forward.NoticeSymptom || notice == forward.NoticeLoopProbe || notice == forward.NoticeLoss
}

// take books a place in the queue, if the notice may have one. The caller holds s.mu.
func (s *noticeShares) take(queue chan forward.Event, notice forward.Notice, origin forward.Origin) bool {
	for queued := len(queue); s.count > queued; s.count-- {
		s.waiting[s.owners[s.oldest]]--
		s.oldest = (s.oldest + 1) % len(s.owners)
	}
	owner, room := share(origin.Slot(originSlots)), cap(queue)-s.count
	switch {
	case isLoopNews(notice):
		owner += originSlots
	case notice == forward.NoticeWish:
		owner = wishShare
		room = min(room-loopRoom, wishRoom)
	default:
		room -= loopRoom
	}
	if int(s.waiting[owner]) >= room {
		return false
	}
	s.waiting[owner]++
	s.owners[(s.oldest+s.count)%len(s.owners)] = owner
	s.count++
	return true
}

// pass hands over an event about a port itself, which has a share for those, and reports whether there was room.
func (p *Plane) pass(event forward.Event) bool {
	return p.passFrom(forward.MakeOrigin(0, event.Port), event)
}

// passFrom hands over an event with a copy of its bytes, and reports whether there was room.
func (p *Plane) passFrom(origin forward.Origin, event forward.Event) bool {
	p.shares.mu.Lock()
	defer p.shares.mu.Unlock()
	if !p.shares.take(p.notices, event.Notice, origin) {
		return false
	}
	event.Bytes = bytes.Clone(event.Bytes)
	p.notices <- event
	return true
}
