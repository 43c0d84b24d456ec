package nicport

import (
	"time"

	"bridged/internal/daemon/deaf"
	"bridged/internal/daemon/repairs"
	"bridged/internal/host/nic"
)

const (
	// reopenPause is the least time between two attempts that did not help.
	reopenPause = 5 * time.Second
	// busyFrames between two looks make a port worth the cache's attachment by TCX, which so many ports can have.
	busyFrames = 2000
	mostByTCX  = 6
)

// watch is what the last looks at a port's counters have found.
type watch struct {
	deaf.Watch
	// traffic is the interface's frames in both directions.
	traffic uint64
	// finisherDrops is the count of the finisher with that index.
	finisherIndex int
	finisherDrops uint64

	reopenedAt, rehookedAt, auditedAt time.Time
}

func (w *watch) isDueForRehook() bool {
	return w.Rx.Unhooked && time.Since(w.rehookedAt) >= reopenPause
}

// newFinisherDrops returns how many frames a finisher has lost since the last look.
func (w *watch) newFinisherDrops(finisher nic.Finisher, counters map[int]nic.Counters) uint64 {
	if finisher == nil {
		return 0
	}
	if finisher.Index() != w.finisherIndex {
		w.finisherIndex = finisher.Index()
		w.finisherDrops = 0
	}
	before := w.finisherDrops
	w.finisherDrops = max(before, counters[w.finisherIndex].SendDrops)
	return w.finisherDrops - before
}

// Look is one look at the counters of all ports. It opens those again that have gone deaf.
type Look struct {
	Counters map[int]nic.Counters
	// IsCaching is set while the kernel cache is on.
	IsCaching bool
	// Audits has one port checked for the changes that no event tells of: the one that has waited longest.
	Audits bool
	// Changed is called with the index of each port that must be maintained.
	Changed func(index int)

	anyReopened bool
}

// At reports whether any port was opened again, and so may have other notes.
func (l *Look) At(ports map[int]*Port) bool {
	var longestAgo *Port
	for index, p := range ports {
		if _, exists := l.Counters[index]; !exists {
			continue
		}
		l.attachTCXIfBusy(p, ports)
		l.checkReceiving(p)
		if longestAgo == nil || p.watch.auditedAt.Before(longestAgo.watch.auditedAt) {
			longestAgo = p
		}
	}
	if l.Audits && longestAgo != nil {
		longestAgo.watch.auditedAt = time.Now()
		l.audit(longestAgo)
	}
	return l.anyReopened
}

func (l *Look) attachTCXIfBusy(p *Port, all map[int]*Port) {
	counters := l.Counters[p.Link.Index]
	traffic := counters.Received + counters.Sent
	isBusy := p.watch.HasLooked && traffic-p.watch.traffic >= busyFrames
	p.watch.traffic = traffic
	if !l.IsCaching || !isBusy || p.Claim.WantsTCX() {
		return
	}
	attached := 0
	for _, other := range all {
		if other.Claim.WantsTCX() {
			attached++
		}
	}
	if attached < mostByTCX {
		p.Claim.AttachTCX()
		l.Changed(p.Link.Index)
	}
}

func (l *Look) checkReceiving(p *Port) {
	w, known := &p.watch, p.Interface
	rx := p.shared.Plane.RxState(p.Link.ID, w.newFinisherDrops(p.finisher, l.Counters))
	w.Compare(l.Counters[known.Index].Received, rx, known.IsHardware())
	if w.isDueForRehook() {
		l.Changed(known.Index)
	}
	switch {
	case rx.Unbound:
		l.Changed(known.Index) // the survey takes it anew
	case rx.Stuck && p.Failure != nil: // the surveys keep trying
	case rx.Stuck:
		p.ringStuck = true
		l.reopen(p, repairs.RingStuck)
	case !w.IsDeaf():
	case !p.Claim.DeliversWhatItCounts(known):
		w.Clear()
	default:
		l.reopenUnexplained(p)
	}
}

func (l *Look) reopenUnexplained(p *Port) {
	lost, areFirst := p.watch.TakeLosses()
	p.shared.Plane.CountDeaf(p.Link.ID, lost)
	if !areFirst && time.Since(p.watch.reopenedAt) < reopenPause {
		return
	}
	l.audit(p)
	if p.Interface.HasXDP {
		l.reopen(p, repairs.FramesKeptByXDP)
	} else {
		l.reopen(p, repairs.FramesUnheard)
	}
}

func (l *Look) reopen(p *Port, cause repairs.Kind) {
	l.anyReopened = true
	p.watch.reopenedAt = time.Now()
	p.record(cause)
	p.Failure = p.connect(p.shared.Plane.Reopen)
	if p.Failure != nil {
		l.Changed(p.Link.Index)
	}
	p.tune()
}

func (l *Look) audit(p *Port) {
	_, isHidden := p.shared.Kernel.HiddenUse(p.Interface)
	if isHidden != p.HasHiddenUse || p.Claim.HasDrifted(p.Interface) {
		l.Changed(p.Link.Index)
	}
	p.HasHiddenUse = isHidden
}

// IsUnbound reports whether the last look found that the interface had left the namespace, even if it has come back.
func (p *Port) IsUnbound() bool { return p.watch.Rx.Unbound }

// ExpireQueues empties the bands of the daemon's own qdisc that stand still.
// The kernel lists only all qdiscs at once, so backlogged picks the ports that need a listing of their own.
func (p *Port) ExpireQueues(backlogged func() map[int]bool) {
	if p.findings.Tuning.OwnQdisc && backlogged()[p.Link.Index] {
		p.Claim.Qdisc().Expire(time.Now())
	}
}
