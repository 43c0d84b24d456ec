package egress

import (
	"bridged/dataplane/internal/socket"
	"bridged/dataplane/internal/transmit"
	"bridged/internal/base/fairqueue"
	"bridged/internal/base/mono"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// queueSize is the most memory that the frames of one band of one port take.
const queueSize = 512 << 10

// record is a frame that waits, in one piece behind its offload header.
type record = fairqueue.Frame[recordNote]

type recordNote struct {
	transmit.Class
	delivery forward.Delivery
	queuedAt mono.Time
}

var records fairqueue.Pool[recordNote]

func unpack(r *record) ([]byte, wire.Offload) {
	return r.Bytes[socket.VnetLen:], socket.ReadVnet(r.Bytes)
}

// lend adds a record to a batch, which borrows it.
func lend(r *record, to *transmit.Batch) *transmit.Message {
	frame, state := unpack(r)
	m := to.Add(0, frame, state, r.Note.Class)
	m.Delivery = r.Note.delivery
	return m
}

// queue holds records, and lets their sources take turns.
type queue struct {
	fairqueue.Queue[recordNote]
	drops uint64
}

// add copies a message, whether or not there is room.
func (q *queue) add(m *transmit.Message, now mono.Time) {
	r := records.Get(socket.VnetLen + m.Size)
	r.Note = recordNote{Class: m.Class, delivery: m.Delivery, queuedAt: now}
	m.CopyTo(r.Bytes)
	q.Push(fairqueue.Key{Source: uint64(m.Source.Origin), Lane: m.Source.Lane}, r)
}

func (q *queue) isOverfull() bool { return q.Memory() > queueSize }

// free ends a record that waits.
func (q *queue) free(r *record) {
	q.Remove(r)
	records.Put(r)
}

// figures leaves the offload headers out.
func (q *queue) figures() counters.Queue {
	return counters.Queue{Frames: q.Frames(), Bytes: q.Bytes() - q.Frames()*socket.VnetLen, Drops: q.drops}
}
