package dataplane

import (
	"encoding/binary"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

const (
	// queueSize is the memory of one class of one port, taken when first needed.
	queueSize = 512 << 10
	// Each record starts with its length, the time at which it was queued, and its delivery.
	recordHeader = 16
)

// queue is a ring of records, each an offload header and a frame in one piece.
type queue struct {
	memory []byte
	// Records lie from head to tail, or if wrapAt is set, from head to wrapAt and then from 0 to tail.
	head, tail, wrapAt int
	frames, bytes      int
	drops              uint64
}

// push copies a message, and reports whether there was room.
func (q *queue) push(m *message, now mono.Time) bool {
	if q.memory == nil {
		q.memory = make([]byte, queueSize)
	}
	size := recordHeader + vnetLen + m.size
	switch {
	case q.wrapAt != 0 && q.tail+size <= q.head, q.wrapAt == 0 && q.tail+size <= queueSize:
	case q.wrapAt == 0 && size <= q.head:
		q.wrapAt, q.tail = q.tail, 0
	default:
		return false
	}
	record := q.memory[q.tail : q.tail+size]
	binary.NativeEndian.PutUint32(record, uint32(size))
	binary.NativeEndian.PutUint64(record[4:], uint64(now))
	binary.NativeEndian.PutUint32(record[12:], uint32(m.delivery))
	record = record[recordHeader:]
	copy(record[copy(record, m.part(0)):], m.part(1))
	q.tail, q.frames, q.bytes = q.tail+size, q.frames+1, q.bytes+m.size
	return true
}

// at returns the record at a position, starting from head, and the position of the next.
func (q *queue) at(position int) (record []byte, queued mono.Time, next int) {
	next = position + int(binary.NativeEndian.Uint32(q.memory[position:]))
	record, queued = q.memory[position+recordHeader:next], mono.Time(binary.NativeEndian.Uint64(q.memory[position+4:]))
	if next == q.wrapAt {
		next = 0
	}
	return record, queued, next
}

func (q *queue) deliveryAt(position int) forward.Delivery {
	return forward.Delivery(binary.NativeEndian.Uint32(q.memory[position+12:]))
}

// load puts the record at a position in an outbox, leaving it queued, and returns it and the position of the next.
func (q *queue) load(position int, box *outbox, band netdev.Band) (record []byte, next int) {
	record, _, next = q.at(position)
	box.add(0, record[vnetLen:], readVnet(record), band).delivery = q.deliveryAt(position)
	return record, next
}

func (q *queue) pop() {
	record, _, next := q.at(q.head)
	if next == 0 {
		q.wrapAt = 0
	}
	q.head, q.frames, q.bytes = next, q.frames-1, q.bytes-(len(record)-vnetLen)
	if q.frames == 0 {
		q.head, q.tail, q.wrapAt = 0, 0, 0
	}
}
