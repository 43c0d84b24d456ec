// Package samples finds the VLANs that a waiting uplink hears and no open uplink brings in. A broadcast that
// reaches the island teaches every member its sender. So a VLAN is missing if its sampled senders stay unknown.
package samples

import (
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

// Stations is the MAC table.
type Stations interface {
	Station(fdb.Key) (fdb.Station, bool)
	Usage() fdb.Usage
}

// Watch keeps the evidence of one uplink: at most one suspect and one pending sample for each VLAN.
type Watch struct {
	stations Stations
	suspects map[ether.VLAN]suspect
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

// New returns a watch without evidence.
func New(stations Stations) *Watch {
	return &Watch{stations: stations, suspects: map[ether.VLAN]suspect{}}
}

// Hear takes the sender of a broadcast.
func (w *Watch) Hear(now mono.Time, sender fdb.Key) {
	s := sample{sender: sender, at: now}
	if w.hasArrived(s) {
		delete(w.suspects, s.vlan())
	} else if !w.isPending.Has(s.vlan()) {
		w.isPending.Add(s.vlan())
		w.pending = append(w.pending, s)
	}
}

// Discard drops the pending samples. It is for a flush, which may take a sender that has just been learned.
func (w *Watch) Discard() {
	w.pending = nil
	w.isPending = ether.VLANSet{}
}

// Deadline is when Run has something to do.
func (w *Watch) Deadline() mono.Time {
	if len(w.pending) == 0 {
		return mono.Never
	}
	return w.pending[0].at.Add(grace)
}

// Run judges the samples whose grace has ended.
func (w *Watch) Run(now mono.Time) {
	for now >= w.Deadline() {
		s := w.pending[0]
		w.pending = w.pending[1:]
		w.isPending.Remove(s.vlan())
		if w.hasArrived(s) {
			delete(w.suspects, s.vlan())
		} else if w.wouldShow(s) {
			w.countMiss(s)
		}
	}
}

// hasArrived reports whether the sender has been heard by another way, at the time of the sample or later.
func (w *Watch) hasArrived(s sample) bool {
	station, known := w.stations.Station(s.sender)
	return known && !station.Location.IsStatic() && station.Seen+1 >= s.at.Seconds()
}

// wouldShow reports whether the MAC table is sure to show it if the sender has been heard.
func (w *Watch) wouldShow(s sample) bool {
	station, known := w.stations.Station(s.sender)
	if known {
		return !station.Location.IsStatic() && !station.Location.IsAway()
	}
	usage := w.stations.Usage()
	return usage.Stations < usage.Capacity
}

func (w *Watch) countMiss(s sample) {
	evidence := w.suspects[s.vlan()]
	if !w.Suspects(s.at, s.vlan()) {
		evidence = suspect{since: s.at}
	}
	evidence.misses++
	evidence.last = s
	w.suspects[s.vlan()] = evidence
}

// Suspects reports whether the latest evidence is against a VLAN.
func (w *Watch) Suspects(now mono.Time, vlan ether.VLAN) bool {
	evidence, found := w.suspects[vlan]
	return found && now.Sub(evidence.last.at) < memory && !w.hasArrived(evidence.last)
}

// Missing returns the VLANs whose senders have stayed unknown for some time.
func (w *Watch) Missing(now mono.Time, patience time.Duration) (missing ether.VLANSet) {
	for vlan, evidence := range w.suspects {
		if evidence.misses >= minMisses && evidence.last.at.Sub(evidence.since) >= patience && w.Suspects(now, vlan) {
			missing.Add(vlan)
		}
	}
	return missing
}
