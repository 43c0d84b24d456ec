package daemon

import (
	"context"
	"time"

	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

const (
	// hearingPause is the time between two looks at whether the ports hear their NICs.
	hearingPause = 200 * time.Millisecond
	// deafLooks is how many looks must find frames unheard, with none heard in between. Where hardware
	// counts, they must be in a row, or else each find that many frames: it may count a pause frame now and then.
	deafLooks = 3
	// sparseLooks may lie between two such looks at other devices.
	sparseLooks = 15
	// renewalLooks may pass before hardware renews its counters, as bnxt does once a second.
	renewalLooks = 12
	// reopenPause is the least time between two attempts that did not help.
	reopenPause = 5 * time.Second
	// Each NIC is audited in turn, one in every few looks.
	looksPerAudit = 5
)

// listening is what the last looks at a NIC have found.
type listening struct {
	looked   bool
	received uint64
	heard    netdev.RxState
	// stillLooks have passed since the NIC's counter last rose, and stillControl frames were heard in them.
	stillLooks   int
	stillControl int64
	suspicion
	reopenedAt time.Time
	auditedAt  time.Time
	rehookedAt time.Time
	// traffic is the NIC's frames in both directions.
	traffic uint64
}

// suspicion grows while a NIC counts frames and its port hears no data.
type suspicion struct {
	looks, patience int
	// unheard can fall again, since the two counts are not taken at one instant. Of those, counted are known as drops.
	unheard, counted int64
}

func (s *suspicion) isConfirmed() bool {
	return s.looks >= deafLooks && s.unheard >= deafLooks && s.unheard > s.counted
}

// followHearing finds ports that have gone deaf, and opens them again.
func (d *Daemon) followHearing(ctx context.Context) {
	hadSCTP := false
	for look := 0; ; look++ {
		select {
		case <-ctx.Done():
			return
		case <-time.After(hearingPause):
		}
		if hasSCTP := d.kernel.Features().HasSCTP; hasSCTP != hadSCTP {
			hadSCTP = hasSCTP
			d.changes.add(nic.Everything)
		}
		d.listenToAll(look%looksPerAudit == 0)
	}
}

func (d *Daemon) listenToAll(withAudit bool) {
	d.changing.Lock()
	defer d.changing.Unlock()
	d.renewMemory()
	counters, err := d.kernel.Counters()
	d.lapses.record(readingCounters, err)
	if err != nil {
		return
	}
	d.expireQueues()
	var longestAgo *port
	for _, open := range d.ports {
		now, exists := counters[open.index]
		if exists && open.isLocal() {
			d.plane.LocalLosses(open.id, now.SendDrops-d.local.drops)
			d.local.drops = now.SendDrops
		}
		if !exists || open.isLocal() {
			continue
		}
		d.expediteIfBusy(open, now)
		d.listen(open, counters)
		if longestAgo == nil || open.auditedAt.Before(longestAgo.auditedAt) {
			longestAgo = open
		}
	}
	if withAudit && longestAgo != nil {
		longestAgo.auditedAt = time.Now()
		d.audit(longestAgo)
	}
}

func (d *Daemon) listen(open *port, counters map[int]nic.Counters) {
	heard := d.plane.Hearing(open.id, open.newFinisherDrops(counters))
	open.compare(counters[open.index].Received, heard, open.known.IsHardware())
	if open.isDueForRehook() {
		d.changes.add(open.index)
	}
	switch {
	case heard.Unbound:
		d.changes.add(open.index) // the survey takes it anew
	case heard.Stuck && open.failure != nil: // the surveys keep trying
	case heard.Stuck:
		open.ringStuck = true
		d.reopen(open, ringStuck)
	case !open.isConfirmed():
	case !open.claim.DeliversWhatItCounts(open.known):
		open.suspicion = suspicion{}
	default:
		d.plane.CountDeaf(open.id, uint64(open.unheard-open.counted))
		d.reopenUnexplained(open)
		open.counted = open.unheard
	}
}

// newFinisherDrops returns how many frames the finisher has lost since the last look.
func (p *port) newFinisherDrops(counters map[int]nic.Counters) uint64 {
	if p.finisher == nil {
		return 0
	}
	index := p.finisher.Index()
	before := p.finisherDrops[index]
	p.finisherDrops = map[int]uint64{index: max(before, counters[index].SendDrops)}
	return p.finisherDrops[index] - before
}

// compare sets what the NIC has counted against what has reached the port.
func (l *listening) compare(received uint64, heard netdev.RxState, isHardware bool) {
	control := l.stillControl + int64(heard.Control-l.heard.Control)
	excess := int64(received-l.received) - control
	isSparse := l.stillLooks > 0 && excess < deafLooks
	isStill := isHardware && l.looked && received == l.received && l.stillLooks < renewalLooks
	if isStill {
		l.stillLooks++
		l.stillControl = control
	} else {
		l.stillLooks = 0
		l.stillControl = 0
	}
	switch {
	case !l.looked || heard.Data != l.heard.Data:
		l.suspicion = suspicion{}
	case isStill:
	case isSparse || excess <= 0 && l.patience == 0:
		l.suspicion = suspicion{}
	case excess <= 0:
		l.patience--
		l.unheard += excess
	default:
		l.looks++
		l.unheard += excess
		if !isHardware {
			l.patience = sparseLooks
		}
	}
	l.looked = true
	l.received = received
	l.heard = heard
}

func (d *Daemon) reopenUnexplained(open *port) {
	isNew := open.counted == 0
	if !isNew && time.Since(open.reopenedAt) < reopenPause {
		return
	}
	d.audit(open)
	if open.known.HasXDP {
		d.reopen(open, framesKeptByXDP)
	} else {
		d.reopen(open, framesUnheard)
	}
}

func (d *Daemon) reopen(open *port, cause repair) {
	open.reopenedAt = time.Now()
	d.noteRepair(open.known.Name, cause)
	if open.failure = d.connect(open, d.plane.Reopen); open.failure != nil {
		d.changes.add(open.index)
	}
	d.publish(open)
}
