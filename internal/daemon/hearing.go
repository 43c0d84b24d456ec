package daemon

import (
	"context"
	"time"

	"bridged/internal/forward"
	"bridged/internal/nic"
)

const (
	// hearingPause is the time between two looks at whether the ports hear their NICs.
	hearingPause = 200 * time.Millisecond
	// deafLooks is how many looks in a row must find frames unheard. Drivers count late, and some count pause frames.
	deafLooks = 3
	// reopenPause is the least time between two attempts that did not help.
	reopenPause = 5 * time.Second
	// Each NIC is audited in turn, one in every few looks.
	looksPerAudit = 5
)

// listening is what the last looks at a NIC have found.
type listening struct {
	looked   bool
	received uint64
	heard    forward.Hearing
	// unheard counts the frames of the last suspicious looks, which are in a row.
	unheard, suspicious uint64
	reopenedAt          time.Time
	auditedAt           time.Time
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
		if hasSCTP := nic.KernelHasSCTP(); hasSCTP != hadSCTP {
			hadSCTP = hasSCTP
			d.changes.add(nic.Everything)
		}
		d.listenToAll(look%looksPerAudit == 0)
	}
}

func (d *Daemon) listenToAll(withAudit bool) {
	d.changing.Lock()
	defer d.changing.Unlock()
	counters, err := d.counters.Read()
	if err != nil {
		return // the next look makes up for it
	}
	var longestAgo *port
	for _, open := range d.ports {
		if _, exists := counters[open.index]; open.isLocal() || !exists {
			continue
		}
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
	open.compare(counters[open.index].Received, heard)
	switch {
	case heard.Unbound:
		d.changes.add(open.index) // the survey takes it anew
	case heard.Stuck:
		open.ringStuck = true
		d.reopen(open, ringStuck)
	case open.suspicious < deafLooks:
	case !open.known.DeliversWhatItCounts():
		open.unheard, open.suspicious = 0, 0
	default:
		d.plane.CountDeaf(open.id, open.unheard)
		open.unheard = 0
		d.reopenUnexplained(open)
	}
}

// newFinisherDrops returns how many frames the finisher has lost since the last look.
func (p *port) newFinisherDrops(counters map[int]nic.Counters) uint64 {
	if p.finisher == nil {
		return 0
	}
	before := p.finisher.DropsSeen
	p.finisher.DropsSeen = max(before, counters[p.finisher.Index].SendDrops)
	return p.finisher.DropsSeen - before
}

// compare sets what the NIC has counted against what has reached the port.
func (l *listening) compare(received uint64, heard forward.Hearing) {
	control := heard.Control - l.heard.Control
	if l.looked && heard.Data == l.heard.Data && received > l.received+control {
		l.unheard += received - l.received - control
		l.suspicious++
	} else {
		l.unheard, l.suspicious = 0, 0
	}
	l.looked, l.received, l.heard = true, received, heard
}

func (d *Daemon) reopenUnexplained(open *port) {
	isNew := open.suspicious == deafLooks
	if !isNew && time.Since(open.reopenedAt) < reopenPause {
		return
	}
	d.audit(open)
	if open.known.HasXDP() {
		d.reopen(open, framesKeptByXDP)
	} else {
		d.reopen(open, framesUnheard)
	}
}

func (d *Daemon) reopen(open *port, cause repair) {
	open.reopenedAt = time.Now()
	d.noteRepair(open.known.Name, cause)
	if err := d.connect(open, d.plane.Reopen); err != nil {
		d.Log.Warn("cannot open a deaf port again", "port", open.known.Name, "error", err)
	}
	d.publish(open)
}
