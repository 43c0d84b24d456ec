package netdev

import (
	"sync/atomic"
	"time"

	"bridged/internal/frame/wire"
)

// Capture is a copy of a port's frames.
type Capture struct {
	Frames chan Captured
	// Missed counts those for which there was no room.
	Missed atomic.Uint64
	// Ended is closed when the port is removed.
	Ended <-chan struct{}
}

// Captured is one frame of a Capture.
type Captured struct {
	At    time.Time
	Sent  bool
	Bytes []byte
	// Meaning is set for an aliased frame.
	Meaning *wire.Meaning
}
