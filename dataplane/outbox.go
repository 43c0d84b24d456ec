package dataplane

import (
	"unsafe"

	"golang.org/x/sys/unix"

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

// class is all that decides a frame's turn.
type class struct {
	source forward.Source
	band   netdev.Band
	pcp    ether.PCP
}

// message is one frame behind its offload header, in up to two parts.
type message struct {
	parts [2]unix.Iovec
	// size is the frame's, without the offload header.
	size int
	class
	super    bool
	delivery forward.Delivery
	// count is set for a host's frame on a core link, and is to get its weight.
	count  *alias.Count
	weight int
}

func (m *message) part(i int) []byte { return unsafe.Slice(m.parts[i].Base, m.parts[i].Len) }

// outbox is a batch of frames for one port. The second part of a message is
// borrowed, and must stay untouched until the batch is sent.
type outbox struct {
	port     *port
	count    int
	listed   bool
	headers  [batchSize]mmsghdr
	messages [batchSize]message
	heads    [batchSize][headSize]byte
}

func newOutbox(p *port) *outbox {
	box := &outbox{port: p}
	for i := range box.headers {
		box.headers[i].Iov = &box.messages[i].parts[0]
		box.messages[i].parts[0].Base = &box.heads[i][0]
	}
	return box
}

// start is where to write the first bytes of the next frame.
func (b *outbox) start() []byte { return b.heads[b.count][vnetLen:] }

// add completes the next frame: n bytes written at start, then rest.
func (b *outbox) add(n int, rest []byte, offload wire.Offload, of class) *message {
	m, head := &b.messages[b.count], &b.heads[b.count]
	m.size = n + len(rest)
	m.class = of
	m.super = offload.Segmentation != wire.SegmentNone
	m.delivery = 0
	m.count = nil
	putVnet(head[:], offload, m.size)
	if vnetLen+m.size <= headSize {
		m.parts[0].SetLen(vnetLen + n + copy(head[vnetLen+n:], rest))
		m.parts[1].SetLen(0)
		b.headers[b.count].SetIovlen(1)
	} else {
		m.parts[0].SetLen(vnetLen + n)
		m.parts[1].Base = &rest[0]
		m.parts[1].SetLen(len(rest))
		b.headers[b.count].SetIovlen(2)
	}
	b.count++
	return m
}
