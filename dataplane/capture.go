package dataplane

import (
	"errors"
	"slices"
	"time"

	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// captureBacklog bounds a capture's memory at 32 MiB of super-frames.
const captureBacklog = 512

// Capture copies a port's frames until stop is called. Frames that bypass the
// queueing discipline are invisible to tcpdump, so this is the way to see them.
func (p *Plane) Capture(id forward.PortID) (c *netdev.Capture, stop func(), err error) {
	watched := p.ports[id].Load()
	if watched == nil {
		return nil, nil, errors.New("the port has just been removed")
	}
	c = &netdev.Capture{Frames: make(chan netdev.Captured, captureBacklog), Ended: watched.stopping}
	if !watched.setCapture(nil, c) {
		return nil, nil, errors.New("that port is being captured already; end the other capture first")
	}
	return c, func() { watched.setCapture(c, nil) }, nil
}

func (p *port) copyTo(c *netdev.Capture, sent bool, start, rest []byte) {
	if len(c.Frames) < captureBacklog {
		frame := slices.Concat(start, rest)
		select {
		case c.Frames <- netdev.Captured{At: time.Now(), Sent: sent, Bytes: frame, Meaning: p.meaningOf(frame, sent)}:
			return
		default:
		}
	}
	c.Missed.Add(1)
}

func (p *port) record(sent bool, frame []byte) {
	if c := p.capture.Load(); c != nil {
		p.copyTo(c, sent, frame, nil)
	}
}

func (p *port) recordSent(messages []message) {
	if c := p.capture.Load(); c != nil {
		for i := range messages {
			p.copyTo(c, true, messages[i].part(0)[vnetLen:], messages[i].part(1))
		}
	}
}
