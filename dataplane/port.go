package dataplane

import (
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mdlayher/packet"

	"bridged/dataplane/fallback"
	"bridged/internal/cache"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

const (
	// floodBurst is how much of a second's flood allowance may come at once.
	floodBurst = 100 * time.Millisecond
	// Frames that find loops have an allowance of their own: enough for a switch that sends for 1,000 VLANs every hello time.
	finderInterval = 2 * time.Millisecond
	finderBurst    = 2 * time.Second
)

// traffic is added to once a batch, not once a frame.
type traffic struct{ frames, bytes atomic.Uint64 }

func (t *traffic) add(frames, bytes int) {
	t.frames.Add(uint64(frames))
	t.bytes.Add(uint64(bytes))
}

func (t *traffic) load() counters.Traffic {
	return counters.Traffic{Frames: t.frames.Load(), Bytes: t.bytes.Load()}
}

// port is an open interface. One worker reads each of its sources; any worker sends.
type port struct {
	plane  *Plane
	id     forward.PortID
	index  int
	egress *egress
	// herald sends control frames. The local port has none.
	herald descriptor
	owned  []io.Closer
	// segmentsUDP is set if the kernel takes super-frames of UDP.
	segmentsUDP bool
	// refusesSuperFrames is set if it takes none at all.
	refusesSuperFrames bool

	// changing guards the inlet, and what was heard at the last look at it.
	changing   sync.Mutex
	inlet      *inlet
	isResizing atomic.Bool
	// dataHeard rises with every data frame that reaches the inlet, read or not. controlHeard counts those of the listeners.
	dataHeard, controlHeard atomic.Uint64

	// cached is set once the port has had the kernel cache. queues is nil on a TAP device.
	cached   atomic.Pointer[cache.Port]
	queues   netdev.Qdisc
	isRanked atomic.Bool
	// sifting guards the sockets' filters and what they follow from. admitted is the inlet that has them.
	sifting   sync.Mutex
	admitted  *inlet
	listener  *packet.Conn
	terms     cache.Terms
	isRemoved bool

	owesLoss atomic.Bool
	capture  atomic.Pointer[netdev.Capture]
	stopping chan struct{}
	running  sync.WaitGroup

	received, sent  traffic
	drops           [forward.Reasons]atomic.Uint64
	floods, finders forward.Meter
	snooping        snoopMeters
	control         controlMeters
	fallbacks       fallback.Set
	loudest         loudest
	// refused counts the frames that were dropped for their VLAN and are no chatter. refusedVLAN is that of the last.
	refused     atomic.Uint64
	refusedVLAN atomic.Uint32
}

func openPort(plane *Plane, id forward.PortID, on netdev.Attachment) (*port, error) {
	p := &port{plane: plane, id: id, index: on.Index, queues: on.Qdisc, segmentsUDP: on.SegmentsUDP, stopping: make(chan struct{})}
	p.refusesSuperFrames = on.RefusesSuperFrames
	open := p.openSockets
	if on.Tap != nil {
		open = p.openTap
	}
	out, err := open(on)
	if err != nil {
		p.close()
		return nil, fmt.Errorf("open %s: %w", on.Name, err)
	}
	p.egress = newEgress(p, out)
	p.running.Go(p.egress.drain)
	if p.isLocal() {
		return p, nil
	}
	p.followTuning(netdev.Tuning{Caching: on.Caching})
	if err := p.admit(p.inlet); err != nil {
		p.stopSifting()
		p.stop()
		p.close()
		return nil, fmt.Errorf("open %s: %w", on.Name, err)
	}
	return p, nil
}

func (p *port) isLocal() bool { return p.herald == 0 }

// stop ends the port's goroutines.
func (p *port) stop() {
	close(p.stopping)
	p.running.Wait()
	p.egress.close()
}

func (p *port) close() {
	p.takeOver(p.inlet)
	closeAll(p.owned)
}

// takeOver has an inlet's sockets closed with the port's own.
func (p *port) takeOver(in *inlet) {
	if in == nil {
		return
	}
	for _, from := range in.sockets {
		p.owned = append(p.owned, from)
	}
}

// closeAll closes side by side, since the kernel takes tens of milliseconds over each packet socket.
func closeAll[T io.Closer](owned []T) {
	var closing sync.WaitGroup
	for _, one := range owned {
		closing.Go(func() { _ = one.Close() }) // nothing is buffered that could be lost
	}
	closing.Wait()
}

func (p *port) drop(reason forward.Reason, frames int) { p.drops[reason].Add(uint64(frames)) }

// mayFlood meters floods at a rate in frames per second.
func (p *port) mayFlood(in *forward.Arrival, v *forward.Verdict, rate int) bool {
	return p.mayFindLoops(in, v) || p.floods.Admit(in, time.Second/time.Duration(rate), floodBurst)
}

// mayFindLoops reports whether a flood is exempt from limits, as one by which bridges find a loop.
func (p *port) mayFindLoops(in *forward.Arrival, v *forward.Verdict) bool {
	return v.FindsLoops() && p.finders.Admit(in, finderInterval, finderBurst)
}

func (p *port) snapshot() counters.Port {
	p.changing.Lock()
	p.countLosses()
	p.changing.Unlock()
	c := counters.Port{Received: p.received.load(), Sent: p.sent.load(), Drops: map[string]uint64{}, Queues: p.egress.depths()}
	var drops [forward.Reasons]uint64
	p.addKernelsCounts(&c, &drops)
	for reason := range forward.Reasons {
		if count := drops[reason] + p.drops[reason].Load(); count > 0 {
			c.Drops[reason.String()] = count
		}
	}
	return c
}
