package dataplane

import (
	"sync"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

// maxUnsent leaves most of the notices' room to other news.
const maxUnsent = 256

// unsent keeps the frames that an edge port could not send, for up to maxWait. A link
// refuses frames before its fall is known, and its stations may be about to turn up elsewhere.
type unsent struct {
	port   *port
	mu     sync.Mutex
	frames queue
}

// keep takes a frame that the port could not send. The oldest ones of the fattest source make room, and are dropped for the same reason.
func (u *unsent) keep(m *message, reason forward.Reason) {
	if m.delivery == 0 {
		u.port.drop(reason, 1)
		return
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.frames.add(m, mono.Now())
	for u.frames.Frames() > maxUnsent || u.frames.isOverfull() {
		oldest, _ := u.frames.Fattest()
		u.frames.free(oldest)
		u.port.drop(reason, 1)
	}
	if u.frames.Frames() == 1 {
		u.port.egress.nudge()
	}
}

// expire gives up the frames of a port that has stayed open, and returns when to do so again.
func (u *unsent) expire(now mono.Time) mono.Time {
	u.mu.Lock()
	defer u.mu.Unlock()
	next := mono.Never
	for r := range u.frames.All() {
		if expires := r.Note.queuedAt.Add(maxWait); now < expires {
			next = min(next, expires)
			continue
		}
		u.frames.free(r)
		u.port.drop(forward.SendError, 1)
	}
	return next
}

// giveBack passes the frames to the control plane, if the port is closed by now.
func (u *unsent) giveBack() {
	u.mu.Lock()
	defer u.mu.Unlock()
	plane := u.port.plane
	table := plane.table.Load()
	if table.Port(u.port.id).Mode == forward.Bare {
		return
	}
	for r := range u.frames.All() {
		event := table.Unsent(u.port.id, r.Bytes[vnetLen:], readVnet(r.Bytes), r.Note.delivery)
		u.frames.free(r)
		if !plane.pass(event) {
			u.port.drop(forward.ControlOverrun, 1)
		}
	}
}
