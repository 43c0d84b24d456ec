package fairqueue

import (
	"math/bits"
	"sync"
	"unsafe"
)

// Frame is a frame's bytes, and what its owner wants to remember with them.
type Frame[Note any] struct {
	Bytes []byte
	Note  Note

	key            Key
	previous, next *Frame[Note]
	// These are what Unpop goes back to.
	sourceServed, laneServed uint64
}

func (f *Frame[Note]) memory() int { return int(unsafe.Sizeof(*f)) + cap(f.Bytes) }

// Buffers come in eight sizes for each doubling, so that at most an eighth of one is wasted.
const (
	sizeBits  = 3
	minBuffer = 64
	sizes     = bits.UintSize << sizeBits
)

// Pool lends frames to any number of queues, on any goroutines. The garbage collector takes those that lie idle.
type Pool[Note any] struct{ bySize [sizes]sync.Pool }

// sizeOf rounds a length up to a size of buffer, and numbers that.
func sizeOf(length int) (size, number int) {
	last := uint(max(length, minBuffer) - 1)
	shift := bits.Len(last) - sizeBits - 1
	steps := int(last>>shift) + 1
	return steps << shift, shift<<sizeBits + steps
}

// Get returns a frame of a length, with any contents.
func (p *Pool[Note]) Get(length int) *Frame[Note] {
	size, number := sizeOf(length)
	f, found := p.bySize[number].Get().(*Frame[Note])
	if !found {
		f = &Frame[Note]{Bytes: make([]byte, size)}
	}
	f.Bytes = f.Bytes[:length]
	return f
}

// Put takes back a frame that is in no queue.
func (p *Pool[Note]) Put(f *Frame[Note]) {
	_, number := sizeOf(cap(f.Bytes))
	p.bySize[number].Put(f)
}
