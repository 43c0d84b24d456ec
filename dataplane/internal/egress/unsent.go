package egress

import (
	"sync"

	"bridged/dataplane/internal/transmit"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

// maxUnsent leaves most of the notices' room to other news.
const maxUnsent = 256

// unsent keeps the frames that an edge port could not send, for up to forward.MaxTransit. A link
// refuses frames before its fall is known, and its stations may be about to turn up elsewhere.
type unsent struct {
	Config
	wake wakeup

	mu     sync.Mutex
	frames queue
}

// keep takes a frame that the port could not send. The oldest ones of the fattest source make room, and are dropped for the same reason.
func (u *unsent) keep(m *transmit.Message, reason forward.Reason) {
	if m.Delivery == 0 {
		u.Counters.Drop(reason, 1)
		return
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.frames.add(m, mono.Now())
	for u.frames.Frames() > maxUnsent || u.frames.isOverfull() {
		oldest, _ := u.frames.Fattest()
		u.frames.free(oldest)
		u.Counters.Drop(reason, 1)
	}
	if u.frames.Frames() == 1 {
		u.wake.signal() // so that Run sets its timer
	}
}

// expire gives up the frames of a port that has stayed open, and returns when to do so again.
func (u *unsent) expire(now mono.Time) mono.Time {
	u.mu.Lock()
	defer u.mu.Unlock()
	next := mono.Never
	for r := range u.frames.All() {
		if expires := r.Note.queuedAt.Add(forward.MaxTransit); now < expires {
			next = min(next, expires)
			continue
		}
		u.frames.free(r)
		u.Counters.Drop(forward.SendError, 1)
	}
	return next
}

// giveBack passes the frames to the control plane, if the port is closed by now.
func (u *unsent) giveBack() {
	u.mu.Lock()
	defer u.mu.Unlock()
	table := u.Table.Load()
	if table.Port(u.ID).Mode == forward.Bare {
		return
	}
	for r := range u.frames.All() {
		frame, state := unpack(r)
		event := table.Unsent(u.ID, frame, state, r.Note.delivery)
		u.frames.free(r)
		if !u.Notices.Pass(event) {
			u.Counters.Drop(forward.ControlOverrun, 1)
		}
	}
}
