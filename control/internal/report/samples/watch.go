// Package samples finds the VLANs that a waiting uplink hears and no open uplink brings in. A broadcast that
// reaches the island teaches every member its sender. So a VLAN is missing if its sampled senders stay unknown.
package samples

import (
	"slices"
	"time"

	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
)

const (
	// grace is how long the other copy of a broadcast may take.
	grace = 500 * time.Millisecond
	// minMisses is how many samples in a row must find their sender unknown.
	minMisses = 3
	// memory is how long a VLAN stays suspect without a further miss.
	memory = 5 * time.Minute
)

// macTable is what a watch reads of the stations.
type macTable interface {
	Station(fdb.Key) (fdb.Station, bool)
	Usage() fdb.Usage
}

// watch keeps the evidence of one uplink: at most one suspect and one pending sample for each VLAN.
type watch struct {
	stations macTable
	evidence map[ether.VLAN]suspect
	// pending has the samples whose grace has yet to end, the oldest first.
	pending   []sample
	isPending ether.VLANSet
}

type sample struct {
	sender fdb.Key
	at     mono.Time
}

func (s sample) vlan() ether.VLAN { return ether.VLAN(s.sender.VLAN()) }

type suspect struct {
	misses int
	since  mono.Time
	last   sample
}

// newWatch returns a watch without evidence.
func newWatch(stations macTable) *watch {
	return &watch{stations: stations, evidence: map[ether.VLAN]suspect{}}
}

// hear takes the sender of a broadcast.
func (w *watch) hear(now mono.Time, sender fdb.Key) {
	s := sample{sender: sender, at: now}
	if w.hasArrived(s) {
		delete(w.evidence, s.vlan())
	} else if !w.isPending.Has(s.vlan()) {
		w.isPending.Add(s.vlan())
		w.pending = append(w.pending, s)
	}
}

// discard drops the pending samples. It is for a flush, which may take a sender that has just been learned.
func (w *watch) discard() {
	w.pending = nil
	w.isPending = ether.VLANSet{}
}

// deadline is when run has something to do.
func (w *watch) deadline() mono.Time {
	if len(w.pending) == 0 {
		return mono.Never
	}
	return w.pending[0].at.Add(grace)
}

// run judges the samples whose grace has ended.
func (w *watch) run(now mono.Time) {
	for now >= w.deadline() {
		s := w.pending[0]
		w.pending = w.pending[1:]
		w.isPending.Remove(s.vlan())
		if w.hasArrived(s) {
			delete(w.evidence, s.vlan())
		} else if w.wouldShow(s) {
			w.countMiss(s)
		}
	}
}

// hasArrived reports whether the sender has been heard by another way, at the time of the sample or later.
func (w *watch) hasArrived(s sample) bool {
	station, known := w.stations.Station(s.sender)
	return known && !station.Location.IsStatic() && station.Seen+1 >= s.at.Seconds()
}

// wouldShow reports whether the MAC table is sure to show it if the sender has been heard.
func (w *watch) wouldShow(s sample) bool {
	station, known := w.stations.Station(s.sender)
	if known {
		return !station.Location.IsStatic() && !station.Location.IsAway()
	}
	usage := w.stations.Usage()
	return usage.Stations < usage.Capacity
}

func (w *watch) countMiss(s sample) {
	e := w.evidence[s.vlan()]
	if !w.suspects(s.at, s.vlan()) {
		e = suspect{since: s.at}
	}
	e.misses++
	e.last = s
	w.evidence[s.vlan()] = e
}

// suspects reports whether the latest evidence is against a VLAN.
func (w *watch) suspects(now mono.Time, vlan ether.VLAN) bool {
	e, found := w.evidence[vlan]
	return found && now.Sub(e.last.at) < memory && !w.hasArrived(e.last)
}

// missing lists the VLANs whose senders have stayed unknown for some time.
func (w *watch) missing(now mono.Time, patience time.Duration) (missing []ether.VLAN) {
	for vlan, e := range w.evidence {
		if e.misses >= minMisses && e.last.at.Sub(e.since) >= patience && w.suspects(now, vlan) {
			missing = append(missing, vlan)
		}
	}
	slices.Sort(missing)
	return missing
}
