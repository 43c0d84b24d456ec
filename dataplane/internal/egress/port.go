// Package egress is a port's way out: its queues, its rate, and what becomes of the frames that its interface refuses.
//
// While the interface takes all that it is given, workers send straight from their batches and
// share no lock. Once it pushes back, or if it has a rate, frames wait in a queue for each band.
package egress

import (
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"bridged/dataplane/fallback"
	"bridged/dataplane/internal/capture"
	"bridged/dataplane/internal/carrier"
	"bridged/dataplane/internal/notice"
	"bridged/dataplane/internal/offload"
	"bridged/dataplane/internal/tally"
	"bridged/dataplane/internal/transmit"
	"bridged/internal/base/bitrate"
	"bridged/internal/base/mono"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

// Ports has the way out of each open port.
type Ports [forward.MaxPorts]atomic.Pointer[Port]

// Config has what a port's way out reads, and where it reports.
type Config struct {
	ID        forward.PortID
	Table     *atomic.Pointer[forward.Table]
	Counters  *tally.Port
	Fallbacks *fallback.Set
	Capture   *capture.Point
	Recheck   *carrier.Recheck
	Notices   *notice.Queue
}

// entry is the port's in the table in force.
func (c *Config) entry() *forward.Port { return c.Table.Load().Port(c.ID) }

// Port is one port's way out. Any goroutine may use it, and no send waits.
type Port struct {
	// Support says which super-frames Send takes.
	Support offload.Support

	output output
	queues queues
	// NIC is nil on the local port.
	NIC *transmit.NIC
}

// Open opens an interface's sockets for sending. The caller closes the NIC or its TAP device, once Run has returned and no worker sends.
func Open(c Config, on netdev.Attachment) (*Port, error) {
	if on.Tap != nil {
		fd := int(on.Tap.Fd())
		return New(c, on, transmit.TAP(fd)), unix.SetNonblock(fd, true)
	}
	nic, err := transmit.OpenNIC(on.Index, func() int { return c.entry().MTU }, c.Fallbacks, c.Recheck)
	if err != nil {
		return nil, err
	}
	p := New(c, on, nic)
	p.NIC = nic
	return p, nil
}

// New returns a port that sends everything by one device.
func New(c Config, on netdev.Attachment, device transmit.Device) *Port {
	p := &Port{Support: offload.Support{SegmentsUDP: on.SegmentsUDP, RefusesSuperFrames: on.RefusesSuperFrames}}
	wake := make(wakeup, 1)
	p.output = output{Config: c, device: device, unsent: unsent{Config: c, wake: wake}}
	p.queues = queues{output: &p.output, wake: wake, batch: transmit.NewBatch()}
	return p
}

// wakeup has Run look at the port again.
type wakeup chan struct{}

func (w wakeup) signal() {
	select {
	case w <- struct{}{}:
	default:
	}
}

// Run keeps the queues moving when no worker comes by, until stop is closed.
func (p *Port) Run(stop <-chan struct{}) {
	defer p.queues.stop()
	timer := time.NewTimer(time.Hour)
	defer timer.Stop()
	for {
		next := p.queues.serve(mono.Now())
		next = min(next, p.output.unsent.expire(mono.Now()))
		timer.Stop()
		if next != mono.Never {
			timer.Reset(next.Sub(mono.Now()))
		}
		select {
		case <-stop:
			return
		case <-p.queues.wake:
		case <-timer.C:
		}
	}
}

// Send empties a worker's batch. It copies the frames that must wait.
func (p *Port) Send(batch *transmit.Batch, now mono.Time) {
	done := 0
	if !p.queues.inUse.Load() {
		done, _ = p.output.send(batch)
	}
	if rest := batch.Messages()[done:]; len(rest) > 0 {
		p.queues.add(rest, now)
	}
	batch.Reset()
}

// SendControl sends a frame ahead of any data that waits. What the NIC refuses goes first in the queues.
func (p *Port) SendControl(frame forward.ControlFrame) {
	if p.NIC != nil && (frame.Expendable || !p.queues.holdsControl()) {
		if p.NIC.SendControl(frame.Bytes) {
			p.output.Counters.Sent.Add(1, len(frame.Bytes))
			p.output.Capture.Record(true, frame.Bytes, nil)
			return
		}
		if frame.Expendable {
			return
		}
		p.output.Recheck.Request()
	}
	p.queues.addControl(frame.Bytes)
}

// Drop counts a frame that was meant for this port, and could not be made fit for it.
func (p *Port) Drop(reason forward.Reason) { p.output.Counters.Drop(reason, 1) }

// Configure follows a new table. If that has closed the port, no data that waits leaves by it.
func (p *Port) Configure(rate bitrate.Rate, hasClosed bool) {
	p.queues.configure(rate, hasClosed)
	if hasClosed {
		p.output.unsent.giveBack()
	}
}

// Queues describes the queue of each PCP.
func (p *Port) Queues() [ether.Priorities]counters.Queue { return p.queues.figures() }
