package receive

import (
	"sync"
	"time"

	"bridged/dataplane/internal/pipeline"
	"bridged/dataplane/internal/socket"
	"bridged/internal/base/mono"
	"bridged/internal/cache"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	// socketGrace lets a control socket that is no longer needed be read to its end.
	socketGrace = 100 * time.Millisecond
	// maxCopies is enough to tell a loop probe that multiplies from one that comes back once.
	maxCopies = 3
)

// controlRx reads a NIC's control frames apart from its data, so that a storm that overflows the rings loses none.
// They come by a socket, or from the cache's filter. Each way has a goroutine.
type controlRx struct {
	config  *Config
	port    *pipeline.Port
	index   int
	closing chan struct{}
	readers sync.WaitGroup

	// socket is nil while the cache's filter passes the frames on. heard counts those of all sockets so far.
	socket *socket.Control
	heard  uint64
}

// openSocket starts to read from a socket, unless there is one.
func (c *controlRx) openSocket() error {
	if c.socket != nil {
		return nil
	}
	opened, err := socket.OpenControl(c.index)
	if err != nil {
		return err
	}
	c.socket = opened
	c.readers.Go(func() {
		opened.Read(c.newTaker(), c.config.Shared.Recheck.Request)
		c.config.Background.Go(func() { _ = opened.Close() })
	})
	return nil
}

// closeSocket lets no more frames into the socket, and has it read for a while longer.
func (c *controlRx) closeSocket(grace time.Duration) {
	if c.socket == nil {
		return
	}
	c.socket.Shut()
	c.countLosses()
	c.socket.StopAfter(grace)
	c.socket = nil
}

// readCache starts to read what the cache's filter passes on.
func (c *controlRx) readCache(cached *cache.Port) {
	c.readers.Go(func() { cached.ReadControl(c.closing, c.newTaker()) })
}

// close returns once both ways have ended.
func (c *controlRx) close() {
	c.closeSocket(0)
	close(c.closing)
	c.readers.Wait()
}

func (c *controlRx) countLosses() {
	if c.socket != nil {
		frames, drops := c.socket.FD.TakeStatistics()
		c.heard += frames
		c.port.Counters.Drop(forward.ControlOverrun, drops)
	}
}

// newTaker returns the function to which one goroutine gives its frames for good.
func (c *controlRx) newTaker() func(frame []byte) {
	var copies probeCopies
	return func(frame []byte) {
		t := c.config.Shared.Table.Load()
		entry := t.Port(c.port.ID)
		if !entry.Carrier {
			c.config.Shared.Recheck.Request()
		}
		c.port.Counters.Received.Add(1, len(frame))
		c.port.Capture.Record(false, frame, nil)
		if ether.Destination(frame).IsLinkLocal() {
			c.passToControlPlane(entry, frame)
		} else {
			c.forwardProbe(t, frame, &copies)
		}
	}
}

// passToControlPlane waits for room. Meanwhile the port's further frames wait in the kernel, so a flood on one port overflows only there.
func (c *controlRx) passToControlPlane(entry *forward.Port, frame []byte) {
	if !c.port.Notices.AdmitsControl(entry, frame, mono.Now()) {
		c.port.Counters.Drop(forward.ControlOverrun, 1)
		return
	}
	if pipeline.HasLinkTag(entry, frame) {
		frame = pipeline.WithoutTag(frame)
	}
	select {
	case c.config.ControlFrames <- forward.Event{Notice: forward.NoticeControl, Port: c.port.ID, Device: c.port.ID, Bytes: frame}:
	case <-c.closing:
	}
}

// forwardProbe takes a frame that looks like a loop probe to the kernel. It is decided like any data frame.
func (c *controlRx) forwardProbe(t *forward.Table, frame []byte, copies *probeCopies) {
	probe, isProbe := wire.ParseLoopProbe(frame)
	switch {
	case isProbe && !copies.admits(probe.Nonce):
		c.port.Counters.Drop(forward.Loop, 1)
	case !c.port.Notices.AdmitsProbe(t, mono.Now()):
		c.port.Counters.Drop(forward.ControlOverrun, 1)
	default:
		c.config.Injector.Forward(c.port, frame)
	}
}

// probeCopies keeps the probes that go round in some other switch from taking all the time.
type probeCopies [64]struct {
	nonce uint64
	count uint8
}

func (c *probeCopies) admits(nonce uint64) bool {
	seen := &c[nonce%uint64(len(c))]
	if seen.nonce != nonce {
		seen.nonce = nonce
		seen.count = 0
	}
	if seen.count == maxCopies {
		return false
	}
	seen.count++
	return true
}
