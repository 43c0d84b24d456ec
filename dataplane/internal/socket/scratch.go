package socket

import "bridged/internal/frame/wire"

const (
	// maxRead is the longest frame with its offload header, and one byte to notice a longer one.
	maxRead = VnetLen + wire.MaxOverhead + wire.MaxFrame + 1
	// maxBigRead is the same for BIG TCP, whose frames have up to eight times 64 KiB.
	maxBigRead = 8 * maxRead
	// scratchSize stays within a core's cache.
	scratchSize = 4 * maxRead
)

// Scratch holds the frames that are in no ring, until Reset. Its zero value has no room.
type Scratch struct {
	memory []byte
	used   int
}

// NewScratch has spare room behind its end, which only BIG TCP ever touches.
func NewScratch() Scratch { return Scratch{memory: make([]byte, scratchSize, scratchSize+maxBigRead)} }

// Fits reports whether there is room for some bytes.
func (s *Scratch) Fits(size int) bool { return s.used+size <= len(s.memory) }

// IsFull reports that it must be reset before the next Read.
func (s *Scratch) IsFull() bool { return !s.Fits(maxRead) }

// Reset is called once nothing refers to its frames.
func (s *Scratch) Reset() { s.used = 0 }

// Copy returns a copy of a frame that fits.
func (s *Scratch) Copy(frame []byte) []byte { return append(s.keep(len(frame))[:0], frame...) }

func (s *Scratch) room() []byte { return s.memory[s.used : s.used+maxBigRead] }

// keep takes the start of the room into use.
func (s *Scratch) keep(size int) []byte {
	s.used += size
	return s.memory[s.used-size : s.used]
}
