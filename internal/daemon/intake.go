package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"bridged/internal/api"
	"bridged/internal/base/problem"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// intake is how a NIC's frames reach the dataplane. docs/offloads.md gives the reasons.
type intake struct {
	// known and findings are from the last look at the interface.
	known         *nic.Interface
	findings      nic.Findings
	features      nic.Features
	finisher      nic.Finisher
	finisherDrops map[int]uint64
	// finisherErr keeps a finisher from being tried again, and ringStuck a ring, until a reload.
	finisherErr error
	ringStuck   bool
	// failure is why the last attempt to put the port in order has failed.
	failure   error
	tendedAt  time.Time
	isElastic bool
	// attached is what the dataplane has.
	attached netdev.Attachment
}

func (in *intake) needsFinisher() bool { return in.known.NeedsFinisher(in.features) || in.ringStuck }

// obstacle says what keeps the port from having a finisher.
func (in *intake) obstacle() error {
	switch {
	case in.findings.Exposed != nil:
		return errors.New("let the daemon use clsact and cls_bpf on it")
	case in.findings.Preempted:
		return errors.New("remove its TCX programs, and give its ingress filters a priority above 9")
	case in.finisherErr != nil:
		return fmt.Errorf("mend this, and run bridged reload: %w", in.finisherErr)
	default:
		return nil
	}
}

func (in *intake) wantsFinisher() bool { return in.needsFinisher() && in.obstacle() == nil }

// avoidsRing is set where frames could come that would stop one.
func (in *intake) avoidsRing() bool {
	if in.ringStuck {
		return true
	}
	// Where UDP can be trusted, the finisher only serves MPLS and the like, which stop no ring.
	return in.needsFinisher() && in.finisher == nil && !in.trustsUDP()
}

func (in *intake) trustsUDP() bool { return !in.ringStuck && in.known.DescribesUDP(in.features) }

func (in *intake) isOutdated() bool {
	if (in.finisher != nil) != in.wantsFinisher() || in.avoidsRing() != in.attached.NoRing {
		return true
	}
	return in.finisher != nil && (in.trustsUDP() != in.attached.TrustsUDP || !in.finisher.Works())
}

// connect attaches a NIC to the dataplane, for the first time or again. A frame
// may be lost while the ways change, but none comes by both.
func (d *Daemon) connect(open *port, attach func(forward.PortID, netdev.Attachment) error) error {
	old, trustsUDP := open.finisher, open.trustsUDP()
	if old != nil && (!open.wantsFinisher() || !old.Works()) {
		open.finisher = nil
	}
	if old != open.finisher || old != nil && trustsUDP && !open.attached.TrustsUDP {
		_ = open.claim.StopDiverting() // if this fails, the filter is replaced or leads nowhere
	}
	if open.finisher == nil && open.wantsFinisher() {
		open.finisher, open.finisherErr = open.claim.NewFinisher(d.plane.Fanout())
	}
	on := netdev.Attachment{
		Name: open.known.Name, Index: open.index, MTU: d.mtuOf(open),
		SegmentsUDP: open.features.DescribesUDP, NoRing: open.avoidsRing(), TrustsUDP: trustsUDP, IsElastic: open.isElastic,
		RefusesSuperFrames: open.findings.RefusesSuperFrames,
		Qdisc:              open.claim.Qdisc(), Caching: open.findings.Tuning.Caching,
	}
	if open.finisher != nil {
		on.Finisher = open.finisher.Queues()
	}
	unused := old
	err := attach(open.id, on)
	if err != nil {
		unused, open.finisher = open.finisher, old
	}
	if unused != open.finisher {
		d.retire(unused)
	}
	if err == nil {
		open.attached = on
	} else if old == nil || !old.Works() {
		return err
	}
	return errors.Join(err, d.divert(open))
}

// reopenUnlessAlike spares the frames of a port whose finisher has been tried again in vain.
func (d *Daemon) reopenUnlessAlike(present netdev.Attachment) func(forward.PortID, netdev.Attachment) error {
	return func(id forward.PortID, on netdev.Attachment) error {
		if on.Finisher == nil && present.Finisher == nil && on.NoRing == present.NoRing {
			return nil
		}
		return d.plane.Reopen(id, on)
	}
}

func (d *Daemon) divert(open *port) error {
	if open.finisher == nil {
		return nil
	}
	err := open.claim.Divert(open.finisher, open.attached.TrustsUDP)
	if err == nil || open.finisherErr != nil {
		return err
	}
	open.finisherErr = err
	return d.connect(open, d.plane.Reopen)
}

func (d *Daemon) mtuOf(open *port) int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return open.device.MTU
}

// retire passes over nil.
func (d *Daemon) retire(finishers ...nic.Finisher) {
	finishers = slices.DeleteFunc(finishers, func(f nic.Finisher) bool { return f == nil })
	if len(finishers) > 0 {
		d.running.Go(func() { d.kernel.CloseFinishers(finishers) })
	}
}

// pickElastic says which of some new ports get their rings only while they are busy: all but the NICs, and the first few others.
func (d *Daemon) pickElastic(added []*nic.Interface) []bool {
	const mostPorts, mostRings = 8, 16
	portsWithRings := min(mostPorts, mostRings/d.plane.Fanout())
	fixed := 0
	for _, open := range d.ports {
		if !open.isLocal() && !open.isElastic {
			fixed++
		}
	}
	isElastic := make([]bool, len(added))
	for i, found := range added {
		isElastic[i] = fixed >= portsWithRings && !found.IsNIC()
		fixed++
	}
	return isElastic
}

// describe returns what is wrong with the interface, and the cure for lost frames if a finisher is lacking.
func (in *intake) describe() (troubles []api.Note, lossCure string) {
	name := in.known.Name
	if err := in.findings.Exposed; err != nil {
		troubles = append(troubles, api.Note{
			Problem: fmt.Sprintf("the host's own stack is not wholly kept off %s: %v", name, err),
			Cure:    "let the daemon use clsact and cls_bpf on it",
		})
	}
	if in.findings.IngressFiltered {
		troubles = append(troubles, api.Note{
			Problem: name + " has tc filters on its ingress, which the bridge's frames do not obey",
			Cure:    "filter at the egress of the other ports, or with XDP",
		})
	}
	if in.failure != nil {
		troubles = append(troubles, api.Note{
			Problem: fmt.Sprintf("%s may be losing frames, since it cannot be put in order: %v", name, in.failure),
			Cure:    "mend that; the daemon tries again every second",
		})
	}
	for _, shortfall := range in.findings.Shortfalls {
		what, cure := problem.Split(shortfall)
		troubles = append(troubles, api.Note{Problem: what, Cure: cure})
	}
	if in.finisherErr != nil && in.needsFinisher() && in.findings.Exposed == nil {
		troubles = append(troubles, api.Note{
			Problem: fmt.Sprintf("%s has no finisher, so it loses the super-frames of tunnels and may be read more slowly: %v", name, in.finisherErr),
			Cure:    cmp.Or(shortageCure(in.finisherErr), "let the daemon use /dev/net/tun and act_mirred") + ", and run bridged reload",
		})
	}
	if in.ringStuck {
		troubles = append(troubles, api.Note{
			Problem: name + " is read more slowly, without its ring, since a frame stopped that",
			Cure:    "find the guest or driver that sent it, and run bridged reload",
		})
	}
	if err := in.obstacle(); err != nil && in.needsFinisher() {
		return troubles, err.Error()
	}
	return troubles, ""
}
