// Package capture copies a port's frames for `bridged capture`.
package capture

import (
	"slices"
	"sync/atomic"
	"time"

	"bridged/internal/forward"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// backlog bounds a capture's memory at 32 MiB of super-frames.
const backlog = 512

// Point is where one port's frames are captured. It is safe for concurrent use. Its zero value is off.
type Point struct {
	Port forward.PortID
	// Table tells what aliases stand for.
	Table   *atomic.Pointer[forward.Table]
	current atomic.Pointer[netdev.Capture]
}

// Start returns nil if a capture is running already. The caller closes ended when the port goes.
func (p *Point) Start(ended <-chan struct{}) *netdev.Capture {
	c := &netdev.Capture{Frames: make(chan netdev.Captured, backlog), Ended: ended}
	if !p.current.CompareAndSwap(nil, c) {
		return nil
	}
	return c
}

// Stop ends a capture, and reports whether it was still running.
func (p *Point) Stop(c *netdev.Capture) bool { return p.current.CompareAndSwap(c, nil) }

// IsOn reports whether a capture is running.
func (p *Point) IsOn() bool { return p.current.Load() != nil }

// Record takes a frame as it is on the wire, in two parts. It never waits.
func (p *Point) Record(sent bool, start, rest []byte) {
	if p.current.Load() != nil {
		p.record(sent, start, rest)
	}
}

// record is apart so that Record is inlined.
func (p *Point) record(sent bool, start, rest []byte) {
	c := p.current.Load()
	if c == nil {
		return
	}
	if len(c.Frames) < backlog {
		frame := slices.Concat(start, rest)
		select {
		case c.Frames <- netdev.Captured{At: time.Now(), Sent: sent, Bytes: frame, Meaning: p.meaningOf(frame, sent)}:
			return
		default:
		}
	}
	c.Missed.Add(1)
}

// meaningOf returns what the alias of a frame stands for, or nil.
func (p *Point) meaningOf(frame []byte, sent bool) *wire.Meaning {
	book := p.Table.Load().Port(p.Port).Aliases
	if book == nil {
		return nil
	}
	find := book.Arriving
	if sent {
		find = book.Leaving
	}
	if a, _ := find(frame); a != nil {
		return &a.Meaning
	}
	return nil
}
