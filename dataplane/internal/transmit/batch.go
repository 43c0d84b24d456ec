package transmit

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"bridged/dataplane/internal/socket"
	"bridged/internal/alias"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// headSize fits the offload header, ours, and a small frame. Copying such a
// frame is cheaper than making the kernel gather two parts.
const headSize = 256

// mmsghdr is the kernel's struct of that name.
type mmsghdr struct {
	unix.Msghdr
	_ uint32
}

// Class is all that decides a frame's turn.
type Class struct {
	Source forward.Source
	Band   netdev.Band
	PCP    ether.PCP
}

// priority is the one that the kernel gets with a frame.
func (c *Class) priority(hasOwnQdisc bool) netdev.Priority {
	switch {
	case c.Band == netdev.ControlBand:
		return netdev.ControlPriority
	case hasOwnQdisc:
		return netdev.QdiscPriority(c.PCP, c.Band == netdev.ReservedBand, c.Source.Slot)
	default:
		return netdev.PriorityOf(c.PCP)
	}
}

// Message is one frame behind its offload header, in up to two parts.
type Message struct {
	parts [2]unix.Iovec
	// Size is the frame's, without the offload header.
	Size int
	Class
	isSuper bool
	// Delivery is set if the frame is worth sending elsewhere, should its port close.
	Delivery forward.Delivery
	// Count is set for a host's frame on a core link. Weight is added to it once the kernel has had the frame.
	Count  *alias.Count
	Weight int
}

func (m *Message) part(i int) []byte { return unsafe.Slice(m.parts[i].Base, m.parts[i].Len) }

// Frame returns the two parts, without the offload header.
func (m *Message) Frame() (start, rest []byte) { return m.part(0)[socket.VnetLen:], m.part(1) }

// CopyTo writes the offload header and the frame.
func (m *Message) CopyTo(record []byte) {
	n := copy(record, m.part(0))
	copy(record[n:], m.part(1))
}

// CountAsWrapped sets Count for a frame with our header, on a link that may have no book.
func (m *Message) CountAsWrapped(book *alias.Book, kind wire.Kind, payloadLen int) {
	if book != nil && kind.CarriesFrame() {
		m.Count = &book.Out.Wrapped
		m.Weight = payloadLen
	}
}

// Batch holds frames for one port. The second part of a message is
// borrowed, and must stay untouched until the batch is sent.
type Batch struct {
	count    int
	headers  [socket.BatchSize]mmsghdr
	messages [socket.BatchSize]Message
	heads    [socket.BatchSize][headSize]byte
}

// NewBatch returns an empty one.
func NewBatch() *Batch {
	b := &Batch{}
	for i := range b.headers {
		b.headers[i].Iov = &b.messages[i].parts[0]
		b.messages[i].parts[0].Base = &b.heads[i][0]
	}
	return b
}

// Messages returns those that were added since the last Reset.
func (b *Batch) Messages() []Message { return b.messages[:b.count] }

// IsFull reports whether there is no room for another.
func (b *Batch) IsFull() bool { return b.count == socket.BatchSize }

// Reset empties the batch.
func (b *Batch) Reset() { b.count = 0 }

// Start is where to write the first bytes of the next frame.
func (b *Batch) Start() []byte { return b.heads[b.count][socket.VnetLen:] }

// Add completes the next frame: n bytes written at Start, then rest.
func (b *Batch) Add(n int, rest []byte, offload wire.Offload, class Class) *Message {
	m, head := &b.messages[b.count], &b.heads[b.count]
	m.Size = n + len(rest)
	m.Class = class
	m.isSuper = offload.Segmentation != wire.SegmentNone
	m.Delivery = 0
	m.Count = nil
	socket.PutVnet(head[:], offload, m.Size)
	written := socket.VnetLen + n
	if written+len(rest) <= headSize {
		m.parts[0].SetLen(written + copy(head[written:], rest))
		m.parts[1].SetLen(0)
		b.headers[b.count].SetIovlen(1)
	} else {
		m.parts[0].SetLen(written)
		m.parts[1].Base = &rest[0]
		m.parts[1].SetLen(len(rest))
		b.headers[b.count].SetIovlen(2)
	}
	b.count++
	return m
}

// run returns the priority of a message, and where those after it that have the same one end.
func (b *Batch) run(first int, hasOwnQdisc bool) (priority netdev.Priority, end int) {
	priority = b.messages[first].priority(hasOwnQdisc)
	end = first + 1
	for end < b.count && b.messages[end].priority(hasOwnQdisc) == priority {
		end++
	}
	return priority, end
}
