package samples

import (
	"slices"
	"time"

	"bridged/control/internal/table"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// patience is how long a VLAN's senders must stay unknown.
const patience = 5 * time.Second

// Part watches each uplink that this bridge blocks behind an open one.
type Part struct {
	from    table.Sources
	watched map[*wires.Port]*watched
}

type watched struct {
	*watch
	// circumstances are those under which the evidence holds.
	circumstances []wire.AdvertUplink
}

// New returns a part without evidence.
func New(from table.Sources) *Part { return &Part{from: from, watched: map[*wires.Port]*watched{}} }

// Configure starts afresh, since a reload may follow a cure.
func (s *Part) Configure() { clear(s.watched) }

// Update follows a change of the island, and takes what that has flushed.
func (s *Part) Update(flush tree.Flush) {
	for p, w := range s.watched {
		if !slices.Equal(w.circumstances, s.circumstances(p)) {
			delete(s.watched, p)
		} else if flush.Remote || len(flush.Ports) > 0 {
			w.discard()
		}
	}
}

// circumstances returns a port's link state and that of the uplinks open in its place. It is empty unless this bridge blocks it behind one.
func (s *Part) circumstances(p *wires.Port) []wire.AdvertUplink {
	if s.from.Wires.Port(p.ID()) != p || !s.from.Uplinks.IsBlocked(p) {
		return nil
	}
	waiting, found := s.from.Uplinks.Waiting(p)
	if !found {
		return nil
	}
	list := []wire.AdvertUplink{*waiting.AdvertUplink}
	for _, open := range waiting.Open {
		list = append(list, *open)
	}
	return list
}

// Hear takes the sender of a broadcast that a port has dropped.
func (s *Part) Hear(p *wires.Port, sender fdb.Key) {
	if s.watched[p] == nil {
		circumstances := s.circumstances(p)
		if len(circumstances) == 0 {
			return
		}
		s.watched[p] = &watched{watch: newWatch(s.from.Stations.Database()), circumstances: circumstances}
	}
	w := s.watched[p]
	now := s.from.Facts.Now
	vlan := ether.VLAN(sender.VLAN())
	// A suspect stays one although the stations that use it have aged out.
	if (w.suspects(now, vlan) || DemandOn(&s.from, p).Has(vlan)) && s.learnsAll(vlan) {
		w.hear(now, sender)
	}
}

// learnsAll is false if a broadcast may enter the island at this bridge and leave its sender unknown.
func (s *Part) learnsAll(vlan ether.VLAN) bool {
	for p := range s.from.Wires.Ports {
		if p.Settings().NoLearning && s.from.Island.IsBare(p) && p.Settings().Carries(vlan) {
			return false
		}
	}
	return true
}

// Run judges the samples that are due.
func (s *Part) Run() {
	for _, w := range s.watched {
		w.run(s.from.Facts.Now)
	}
}

// Deadline is when Run next has something to do.
func (s *Part) Deadline() mono.Time {
	next := mono.Never
	for _, w := range s.watched {
		next = min(next, w.deadline())
	}
	return next
}

// Missing lists the VLANs that a waiting uplink hears, and that do not arrive by the open ones.
func (s *Part) Missing(p *wires.Port) []ether.VLAN {
	w := s.watched[p]
	if w == nil {
		return nil
	}
	wait := patience
	if s.from.Tree.Port(p).SpeaksSTP() {
		// Classic STP takes this long to open its own end of the open uplink.
		wait += 2 * s.from.Tree.RootTimes().ForwardDelay
	}
	return slices.DeleteFunc(w.missing(s.from.Facts.Now, wait), func(vlan ether.VLAN) bool { return !p.Settings().Carries(vlan) })
}
