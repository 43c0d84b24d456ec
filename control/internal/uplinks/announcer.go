package uplinks

import (
	"slices"
	"time"

	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// An unmanaged switch ignores topology changes, and goes on sending a silent station's frames to the uplink that has closed.

const (
	// While an island re-forms, its parts may each have an uplink open. So
	// rounds start after some quiet, or maxWait at the latest.
	quietTime = 20 * time.Millisecond
	maxWait   = 100 * time.Millisecond
	// maxRetryDelay ends the doubling of the wait for a receipt.
	maxRetryDelay = time.Second
)

// Database is the forwarding database. It is only read here.
type Database interface {
	Lookup(fdb.Key) (fdb.Location, bool)
	Stations() []fdb.Station
}

// Announcer has a frame sent from each of this bridge's own stations, on each uplink of the island that the outside must learn.
type Announcer struct {
	*View
	database Database
	known    []*wire.AdvertUplink
	history  history
	// rounds has at most one for each open uplink.
	rounds []*round
	// starts keeps an uplink that flaps from costing more than one search of the database a second.
	starts mono.Pacer
	// quietAt is when the last news is old enough, and latestAt when the first is too old. Both are Never without news.
	quietAt, latestAt mono.Time
	lastSerial        uint32
}

// round takes the stations to one uplink, a batch at a time.
type round struct {
	uplink wire.TreePort
	// batch waits for its receipt, if it has stations.
	batch wire.Announcement
	rest  []fdb.Key
	dueAt mono.Time
	delay time.Duration
}

func newAnnouncer(view *View, database Database) *Announcer {
	return &Announcer{
		View:       view,
		database:   database,
		history:    history{uplinks: map[uplinkKey]*sighting{}},
		starts:     mono.Pacer{Interval: time.Second, Burst: 16},
		quietAt:    mono.Never,
		latestAt:   mono.Never,
		lastSerial: firstSerial(view.facts),
	}
}

func (a *Announcer) run() (signals []wire.Signal) {
	if !slices.Equal(a.known, a.routes.Uplinks()) {
		a.followUplinks()
	}
	if a.facts.Now >= a.startAt() {
		a.startRounds()
	}
	for _, r := range a.rounds {
		if a.facts.Now >= r.dueAt {
			signals = append(signals, a.send(r)...)
		}
	}
	a.rounds = slices.DeleteFunc(a.rounds, (*round).isDone)
	return signals
}

func (a *Announcer) followUplinks() {
	now := a.facts.Now
	a.known = a.routes.Uplinks()
	a.history.follow(a.known, now)
	a.rounds = slices.DeleteFunc(a.rounds, func(r *round) bool { return a.history.abandonIfClosed(r.uplink) })
	a.quietAt = now.Add(quietTime)
	a.latestAt = min(a.latestAt, now.Add(maxWait))
}

func (a *Announcer) startAt() mono.Time { return max(min(a.quietAt, a.latestAt), a.starts.Ready()) }

func (a *Announcer) startRounds() {
	a.quietAt = mono.Never
	a.latestAt = mono.Never
	owed := a.history.owed()
	if len(owed) == 0 {
		return
	}
	a.starts.Take(a.facts.Now)
	stations := a.ownStations()
	a.history.settle(owed)
	a.rounds = slices.DeleteFunc(a.rounds, func(r *round) bool { return slices.ContainsFunc(owed, r.uplink.Is) })
	for _, uplink := range owed {
		a.rounds = append(a.rounds, &round{uplink: uplink, rest: stations, dueAt: a.facts.Now})
	}
}

func (a *Announcer) ownStations() (own []fdb.Key) {
	for _, known := range a.database.Stations() {
		if a.homeOf(known.Key, known.Location) != nil {
			own = append(own, known.Key)
		}
	}
	return own
}

// homeOf returns the port of a station that may be announced, or nil. Behind
// a bridge it could be the site's router, and the whole LAN would be sent here.
func (a *Announcer) homeOf(station fdb.Key, at fdb.Location) *wires.Port {
	p := a.wires.Port(forward.PortID(at.Port()))
	if at.IsRemote() || at.IsAway() || p == nil || !a.island.IsBare(p) {
		return nil
	}
	isBox := ether.Addr(station.Address()) == p.Device().BoxAddress
	hasOnlyHosts := a.island.IsOpenEdge(p) && !a.tree.HasHeardBPDU(p) && !a.ports.Of(p).wasInLoop
	if isBox || hasOnlyHosts {
		return p
	}
	return nil
}

// send returns the batch that waits for its receipt, or else the next one.
func (a *Announcer) send(r *round) []wire.Signal {
	r.delay = min(2*r.delay, maxRetryDelay)
	if len(r.batch.Stations) == 0 {
		a.fill(r)
	}
	if len(r.batch.Stations) == 0 {
		return nil
	}
	r.dueAt = a.facts.Now.Add(r.delay)
	return []wire.Signal{{Type: wire.SignalAnnounce, To: r.uplink.Bridge.Address(), Body: r.batch.Encode()}}
}

// fill looks each station up again, since it may have left meanwhile.
func (a *Announcer) fill(r *round) {
	a.lastSerial++
	r.batch = wire.Announcement{Port: r.uplink.Number(), Serial: a.lastSerial}
	r.delay = retryDelay
	for len(r.rest) > 0 && len(r.batch.Stations) < wire.MaxAnnounced {
		key := r.rest[0]
		r.rest = r.rest[1:]
		at, isKnown := a.database.Lookup(key)
		if p := a.homeOf(key, at); isKnown && p != nil {
			station := wire.AnnouncedStation{Address: ether.Addr(key.Address()), VLAN: ether.VLAN(key.VLAN()), Isolated: p.Settings().Isolated}
			r.batch.Stations = append(r.batch.Stations, station)
		}
	}
}

func (r *round) isDone() bool { return len(r.rest) == 0 && len(r.batch.Stations) == 0 }

// HearReceipt takes a SignalAnnounced, and returns a reason if it was refused.
func (a *Announcer) HearReceipt(signal *wire.Signal) forward.Reason {
	receipt, err := wire.ParseAnnouncement(signal.Body)
	if err != nil {
		return forward.Malformed
	}
	for _, r := range a.rounds {
		if r.batch.Serial == receipt.Serial && r.uplink.Bridge.Address() == signal.From {
			r.batch.Stations = nil
			r.dueAt = a.facts.Now
		}
	}
	return forward.NoDrop
}

func (a *Announcer) deadline() mono.Time {
	next := a.startAt()
	for _, r := range a.rounds {
		next = min(next, r.dueAt)
	}
	return next
}
