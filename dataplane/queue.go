package dataplane

import (
	"bridged/internal/base/fairqueue"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

// queueSize is the most memory that the frames of one band of one port take.
const queueSize = 512 << 10

// record is a frame that waits, in one piece behind its offload header.
type record = fairqueue.Frame[recordNote]

type recordNote struct {
	class    class
	delivery forward.Delivery
	queuedAt mono.Time
}

var records fairqueue.Pool[recordNote]

// queue holds records, and lets their sources take turns.
type queue struct {
	fairqueue.Queue[recordNote]
	drops uint64
}

// add copies a message, whether or not there is room.
func (q *queue) add(m *message, now mono.Time) {
	r := records.Get(vnetLen + m.size)
	r.Note = recordNote{class: m.class, delivery: m.delivery, queuedAt: now}
	n := copy(r.Bytes, m.part(0))
	copy(r.Bytes[n:], m.part(1))
	q.Push(fairqueue.Key{Source: uint64(m.source.Origin), Lane: m.source.Lane}, r)
}

func (q *queue) isOverfull() bool { return q.Memory() > queueSize }

// free ends a record that waits.
func (q *queue) free(r *record) {
	q.Remove(r)
	records.Put(r)
}

// frameBytes leaves the offload headers out.
func (q *queue) frameBytes() int { return q.Bytes() - q.Frames()*vnetLen }

// load adds a record, which the outbox borrows.
func (b *outbox) load(r *record) *message {
	m := b.add(0, r.Bytes[vnetLen:], readVnet(r.Bytes), r.Note.class)
	m.delivery = r.Note.delivery
	return m
}
