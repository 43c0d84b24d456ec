// Package notice tells the control plane what the dataplane has seen. It limits
// the rate of each kind of news, so that no port or host can drown out another.
package notice

import (
	"bytes"
	"sync"

	"bridged/internal/forward"
)

const (
	backlog = 1024 + loopRoom
	// loopRoom is kept free for the news of loops and of losses, which a storm of other notices must not push out.
	loopRoom = 128
	// wishRoom is the most that any notice waits behind wishes for aliases.
	wishRoom = 32
	// originSlots keeps all of a bridge's own ports apart.
	originSlots = 2 * forward.MaxPorts
)

// share is an account of waiting notices. Each origin has one for the news of loops and one for the rest, and all wishes have the last.
type share uint16

const wishShare share = 2 * originSlots

// Queue holds the notices that the control plane has yet to read. A share may take
// no more than it leaves free, so one origin fills half at most. It is safe for concurrent use.
type Queue struct {
	events chan forward.Event
	meters [originSlots]originMeters

	mu      sync.Mutex
	waiting [wishShare + 1]uint16
	// owners is a ring with the share of each notice, from the oldest on. It lags behind the queue's reader.
	owners        [backlog]share
	oldest, count int
}

// NewQueue returns an empty one.
func NewQueue() *Queue { return &Queue{events: make(chan forward.Event, backlog)} }

// Events is for the control plane.
func (q *Queue) Events() <-chan forward.Event { return q.events }

// Pass hands over an event about a port itself, which has a share for those, and reports whether there was room.
func (q *Queue) Pass(event forward.Event) bool {
	return q.passFrom(forward.MakeOrigin(0, event.Port), event)
}

// passFrom hands over an event with a copy of its bytes, and reports whether there was room.
func (q *Queue) passFrom(origin forward.Origin, event forward.Event) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.book(event.Notice, origin) {
		return false
	}
	event.Bytes = bytes.Clone(event.Bytes)
	q.events <- event
	return true
}

// book takes a place in the queue, if the notice may have one.
func (q *Queue) book(notice forward.Notice, origin forward.Origin) bool {
	for queued := len(q.events); q.count > queued; q.count-- {
		q.waiting[q.owners[q.oldest]]--
		q.oldest = (q.oldest + 1) % backlog
	}
	owner := share(origin.Slot(originSlots))
	room := backlog - q.count
	switch notice {
	case forward.NoticeSymptom, forward.NoticeLoopProbe, forward.NoticeLoss:
		owner += originSlots
	case forward.NoticeWish:
		owner = wishShare
		room = min(room-loopRoom, wishRoom)
	default:
		room -= loopRoom
	}
	if int(q.waiting[owner]) >= room {
		return false
	}
	q.waiting[owner]++
	q.owners[(q.oldest+q.count)%backlog] = owner
	q.count++
	return true
}
