package planetest

import (
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

// Add opens a port.
func (p *Plane) Add(id forward.PortID, on netdev.Attachment) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.ports[id] = &Port{Attachment: on}
	return nil
}

// Reopen cures a ring that is stuck.
func (p *Plane) Reopen(id forward.PortID, on netdev.Attachment) (err error) {
	p.with(id, func(port *Port) {
		err = port.ReopenErr
		if err == nil {
			port.Attachment = on
			port.Rx.Stuck = false
			port.Reopens++
		}
	})
	return err
}

// Remove closes a port.
func (p *Plane) Remove(id forward.PortID) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.ports, id)
}

// Retune records the tuning.
func (p *Plane) Retune(id forward.PortID, tuning netdev.Tuning) {
	p.with(id, func(port *Port) { port.Tuning = tuning })
}

// RxState returns what the test has set.
func (p *Plane) RxState(id forward.PortID, finisherDrops uint64) (rx netdev.RxState) {
	p.with(id, func(port *Port) {
		port.Losses += finisherDrops
		rx = port.Rx
	})
	return rx
}

// CountDeaf adds to Deaf.
func (p *Plane) CountDeaf(id forward.PortID, frames uint64) {
	p.with(id, func(port *Port) { port.Deaf += frames })
}

// LocalLosses adds to Losses.
func (p *Plane) LocalLosses(id forward.PortID, frames uint64) {
	p.with(id, func(port *Port) { port.Losses += frames })
}

// Rehook adds to Rehooks.
func (p *Plane) Rehook(id forward.PortID) { p.with(id, func(port *Port) { port.Rehooks++ }) }

// Publish replaces the table.
func (p *Plane) Publish(table *forward.Table) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.table = table
}

// Table is the last that was published.
func (p *Plane) Table() *forward.Table {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.table
}

// Busy is what SetBusy has said.
func (p *Plane) Busy() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.isBusy
}

// CarriersChecked sets SettledAt.
func (p *Plane) CarriersChecked(asked mono.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.settledAt = asked
}

// CarrierRechecks yields what Recheck sends.
func (p *Plane) CarrierRechecks() <-chan struct{} { return p.rechecks }

// Fanout is that of one worker.
func (*Plane) Fanout() int { return 1 }

// ControlFrames never yields.
func (*Plane) ControlFrames() <-chan forward.Event { return nil }

// Notices never yields.
func (*Plane) Notices() <-chan forward.Event { return nil }

// Send loses the frame.
func (*Plane) Send(forward.ControlFrame) {}

// Release loses the frames.
func (*Plane) Release([]forward.Outgoing) {}

// CountDrop counts nothing.
func (*Plane) CountDrop(forward.PortID, forward.Reason) {}

// LastHeard is never.
func (*Plane) LastHeard(forward.PortID) mono.Time { return 0 }
