package nicport

import (
	"cmp"
	"errors"
	"fmt"

	"bridged/internal/api"
	"bridged/internal/base/problem"
	"bridged/internal/daemon/carrier"
	"bridged/internal/daemon/descriptors"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// receivePath is how an interface's frames reach the dataplane: by a ring or one at a time, with a finisher or without.
// docs/offloads.md gives the reasons.
type receivePath struct {
	Link  *carrier.Link
	Claim nic.Claim
	// IsElastic is set if the port has rings only while it is busy.
	IsElastic bool
	// Failure is why the last attempt to put the port in order has failed.
	Failure error
	shared  *Shared

	// Interface, findings and features are from the last time that the port was maintained.
	Interface *nic.Interface
	findings  nic.Findings
	features  nic.Features

	finisher nic.Finisher
	// finisherErr keeps a finisher from being tried again, and ringStuck a ring, until a reload.
	finisherErr error
	ringStuck   bool
	// attached is what the dataplane has.
	attached netdev.Attachment
}

func (r *receivePath) needsFinisher() bool {
	return r.Interface.NeedsFinisher(r.features) || r.ringStuck
}

// finisherCure is empty unless something keeps the port from having a finisher.
func (r *receivePath) finisherCure() string {
	switch {
	case r.findings.Exposed != nil:
		return allowClsact
	case r.findings.Preempted:
		return "remove its TCX programs, and give its ingress filters a priority above 9"
	case r.finisherErr != nil:
		return "mend this, and run bridged reload: " + r.finisherErr.Error()
	default:
		return ""
	}
}

func (r *receivePath) wantsFinisher() bool { return r.needsFinisher() && r.finisherCure() == "" }

// avoidsRing is set where frames could come that would stop one.
func (r *receivePath) avoidsRing() bool {
	// Where UDP can be trusted, the finisher only serves MPLS and the like, which stop no ring.
	return r.ringStuck || r.needsFinisher() && r.finisher == nil && !r.trustsUDP()
}

func (r *receivePath) trustsUDP() bool { return !r.ringStuck && r.Interface.DescribesUDP(r.features) }

func (r *receivePath) isOutdated() bool {
	if (r.finisher != nil) != r.wantsFinisher() || r.avoidsRing() != r.attached.NoRing {
		return true
	}
	return r.finisher != nil && (r.trustsUDP() != r.attached.TrustsUDP || !r.finisher.Works())
}

// update follows new findings.
func (r *receivePath) update() error {
	switch {
	case r.isOutdated():
		return r.connect(r.reopenUnlessAlike)
	case r.findings.DiversionLost || r.findings.GapsChanged:
		return r.divert()
	default:
		return nil
	}
}

// reopenUnlessAlike spares the frames of a port whose finisher has been tried again in vain.
func (r *receivePath) reopenUnlessAlike(id forward.PortID, on netdev.Attachment) error {
	if on.Finisher == nil && r.attached.Finisher == nil && on.NoRing == r.attached.NoRing {
		return nil
	}
	return r.shared.Plane.Reopen(id, on)
}

// connect attaches the interface to the dataplane, for the first time or again. A frame
// may be lost while the path changes, but none comes by both the old and the new.
func (r *receivePath) connect(attach func(forward.PortID, netdev.Attachment) error) error {
	old, trustsUDP := r.finisher, r.trustsUDP()
	if old != nil && (!r.wantsFinisher() || !old.Works()) {
		r.finisher = nil
	}
	if old != r.finisher || old != nil && trustsUDP && !r.attached.TrustsUDP {
		_ = r.Claim.StopDiverting() // if this fails, the filter is replaced or leads nowhere
	}
	if r.finisher == nil && r.wantsFinisher() {
		r.finisher, r.finisherErr = r.Claim.NewFinisher(r.shared.Plane.Fanout())
	}
	on := netdev.Attachment{
		Name: r.Interface.Name, Index: r.Link.Index, MTU: r.Link.Device().MTU,
		SegmentsUDP: r.features.DescribesUDP, RefusesSuperFrames: r.findings.RefusesSuperFrames,
		NoRing: r.avoidsRing(), TrustsUDP: trustsUDP, IsElastic: r.IsElastic,
		Qdisc: r.Claim.Qdisc(), Caching: r.findings.Tuning.Caching,
	}
	if r.finisher != nil {
		on.Finisher = r.finisher.Queues()
	}
	unused := old
	err := attach(r.Link.ID, on)
	if err != nil {
		unused = r.finisher
		r.finisher = old
	}
	if unused != r.finisher {
		r.shared.retire(unused)
	}
	if err == nil {
		r.attached = on
	} else if old == nil || !old.Works() {
		return err
	}
	return errors.Join(err, r.divert())
}

// divert gives the finisher up if frames cannot be sent to it.
func (r *receivePath) divert() error {
	if r.finisher == nil {
		return nil
	}
	err := r.Claim.Divert(r.finisher, r.attached.TrustsUDP)
	if err == nil || r.finisherErr != nil {
		return err
	}
	r.finisherErr = err
	return r.connect(r.shared.Plane.Reopen)
}

const allowClsact = "let the daemon use clsact and cls_bpf on it"

// Notes returns what is wrong with the interface, and the cure for dropped frames if a finisher is lacking.
func (r *receivePath) Notes() (notes []api.Note, offloadCure string) {
	name := r.Interface.Name
	add := func(problem, cure string) { notes = append(notes, api.Note{Problem: problem, Cure: cure}) }
	if err := r.findings.Exposed; err != nil {
		add(fmt.Sprintf("the host's own stack is not wholly kept off %s: %v", name, err), allowClsact)
	}
	if r.findings.IngressFiltered {
		add(name+" has tc filters on its ingress, which the bridge's frames do not obey", "filter at the egress of the other ports, or with XDP")
	}
	if r.Failure != nil {
		add(fmt.Sprintf("%s may be losing frames, since it cannot be put in order: %v", name, r.Failure), "mend that; the daemon tries again every second")
	}
	for _, shortfall := range r.findings.Shortfalls {
		add(problem.Split(shortfall))
	}
	if r.finisherErr != nil && r.needsFinisher() && r.findings.Exposed == nil {
		cure := cmp.Or(descriptors.ShortageCure(r.finisherErr), "let the daemon use /dev/net/tun and act_mirred")
		add(fmt.Sprintf("%s has no finisher, so it loses the super-frames of tunnels and may be read more slowly: %v", name, r.finisherErr),
			cure+", and run bridged reload")
	}
	if r.ringStuck {
		add(name+" is read more slowly, without its ring, since a frame stopped that", "find the guest or driver that sent it, and run bridged reload")
	}
	if r.needsFinisher() {
		offloadCure = r.finisherCure()
	}
	return notes, offloadCure
}
