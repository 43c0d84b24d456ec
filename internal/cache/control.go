package cache

import (
	"sync"

	"bridged/internal/cache/kernel"
)

// inbox holds a port's control frames. The kernel keeps it to the port's quota.
type inbox struct {
	mu     sync.Mutex
	frames []kernel.ControlFrame
	bell   chan struct{}
}

// dispatchControl never waits for a port, so that a flood on one holds up no other.
func (c *Cache) dispatchControl(frame kernel.ControlFrame) {
	c.indexing.Lock()
	p := c.byIndex[frame.Index]
	c.indexing.Unlock()
	if p == nil {
		return
	}
	p.inbox.mu.Lock()
	p.inbox.frames = append(p.inbox.frames, frame)
	p.inbox.mu.Unlock()
	select {
	case p.inbox.bell <- struct{}{}:
	default:
	}
}

// ReadControl calls take with the control frames that come while the port's sockets have the cache's filter, until stop is closed.
func (p *Port) ReadControl(stop <-chan struct{}, take func(frame []byte)) {
	for {
		select {
		case <-stop:
			return
		case <-p.inbox.bell:
		}
		p.inbox.mu.Lock()
		frames := p.inbox.frames
		p.inbox.frames = nil
		p.inbox.mu.Unlock()
		for _, frame := range frames {
			take(frame.Bytes)
			p.record.ServedControl(frame)
		}
	}
}
