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

// keep takes a frame that the port could not send. The oldest ones make room, and are dropped for the same reason.
func (u *unsent) keep(m *message, reason forward.Reason) {
	if m.delivery == 0 {
		u.port.drop(reason, 1)
		return
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	now := mono.Now()
	for u.frames.frames == maxUnsent || !u.frames.push(m, now) {
		u.frames.pop()
		u.port.drop(reason, 1)
	}
	if u.frames.frames == 1 {
		u.port.egress.nudge()
	}
}

// expire gives up the frames of a port that has stayed open, and returns when to do so again.
func (u *unsent) expire(now mono.Time) mono.Time {
	u.mu.Lock()
	defer u.mu.Unlock()
	for u.frames.frames > 0 {
		_, kept, _ := u.frames.at(u.frames.head)
		if now.Sub(kept) < maxWait {
			return kept.Add(maxWait)
		}
		u.frames.pop()
		u.port.drop(forward.SendError, 1)
	}
	return mono.Never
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
	for ; u.frames.frames > 0; u.frames.pop() {
		record, _, _ := u.frames.at(u.frames.head)
		event := table.Unsent(u.port.id, record[vnetLen:], readVnet(record), u.frames.deliveryAt(u.frames.head))
		if !plane.pass(event) {
			u.port.drop(forward.ControlOverrun, 1)
		}
	}
}
