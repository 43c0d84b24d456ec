package control

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"bridged/control/internal/routes/linkstate"
	"bridged/fdb"
	"bridged/internal/base/bitrate"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/reserve"
)

// locateInterval is how soon a reservation notices a move that only the dataplane has seen.
const locateInterval = 100 * time.Millisecond

// booking is a reservation that was made here.
type booking struct {
	*reserve.Reservation
	spec       config.Reservation
	flow       wire.Flow
	configured bool
	// told is the path that the source's bridge was last told to use, and when.
	told   *reserve.Path
	toldAt mono.Time
}

// use is a reservation whose source is on this bridge.
type use struct {
	wire.Use
	meter   *forward.Meter
	expires mono.Time
}

// reserving is the state of reserved paths.
type reserving struct {
	node   *reserve.Node
	config reserve.Config
	owned  []*booking
	uses   map[wire.ReservationID]*use
	// mapped is the graph that the node's map was made from.
	mapped *linkstate.Graph
	// changes counts the paths of all reservations, deleted ones too.
	changes [reserve.Causes]uint64
}

func (b *Bridge) startReserving() {
	r := &b.reserving
	r.config, r.uses = reserve.DefaultConfig(), map[wire.ReservationID]*use{}
	r.node = reserve.New(b.identity.ID, r.config, b.identity.Random())
	r.node.Finished = func(_ *reserve.Reservation, cause reserve.Cause, succeeded bool) {
		if succeeded {
			r.changes[cause]++
		}
	}
	b.configureReservations()
}

func (p *port) reservable() uint32 {
	rate := cmp.Or(p.settings.Rate, bitrate.Rate(p.speed())*1_000_000) / 2
	if p.settings.HasReservable {
		rate = p.settings.Reservable
	}
	return uint32(rate / 1000)
}

// runReservations returns when it wants to run again.
func (b *Bridge) runReservations() mono.Time {
	r := &b.reserving
	if len(r.owned) > 0 && r.mapped != b.paths.graph {
		r.mapped = b.paths.graph
		r.node.SetMap(mapOf(r.mapped))
	}
	for _, own := range r.owned {
		b.locate(own)
	}
	r.node.Run()
	for _, own := range r.owned {
		b.tellSource(own)
	}
	b.checkUses()
	for _, m := range r.node.Outbox {
		for p := range b.eachCorePort {
			if p.link.label == m.Link {
				b.send(p, p.wire.Message(p.link.peer, wire.KindReserve, m.Encode()))
			}
		}
	}
	b.stale, r.node.Outbox, r.node.Changed = b.stale || r.node.Changed, nil, false
	if len(r.owned) > 0 || len(r.uses) > 0 {
		return min(r.node.Deadline(), b.now-b.now%mono.Time(locateInterval)+mono.Time(locateInterval))
	}
	return r.node.Deadline()
}

func mapOf(g *linkstate.Graph) *reserve.Map {
	m := &reserve.Map{}
	for i, l := range g.Links {
		a, z := ether.Addr(g.Bridges[l.A].ID), ether.Addr(g.Bridges[l.B].ID)
		m.Set(reserve.Arc{From: a, To: z, Label: g.Ends[i][0].Label}, g.Ends[i][0].Load)
		m.Set(reserve.Arc{From: z, To: a, Label: g.Ends[i][1].Label}, g.Ends[i][1].Load)
	}
	return m
}

// bridgeOf returns the member at which a station is, or zero.
func (b *Bridge) bridgeOf(vlan ether.VLAN, station ether.Addr) (ether.Addr, fdb.Location) {
	switch at, known := b.lookup(fdb.MakeKey(uint16(vlan), uint64(station))); {
	case !known || at.IsAway() || at.IsRemote() && b.members[ether.Addr(at.Bridge())] == nil:
		return 0, at
	case at.IsRemote():
		return ether.Addr(at.Bridge()), at
	default:
		return b.identity.ID, at
	}
}

// locate keeps a station's last known bridge, since one that only listens ages out.
func (b *Bridge) locate(own *booking) {
	if own.Head == 0 && own.spec.VLAN == 0 && b.now >= own.toldAt {
		own.toldAt = b.now.Add(b.reserving.config.Refresh) // the search is slow
		for _, known := range slices.Backward(b.whereabouts(own.flow.From)) {
			own.flow.VLAN = ether.VLAN(known.Key.VLAN())
		}
	}
	head, _ := b.bridgeOf(own.flow.VLAN, own.flow.From)
	tail, _ := b.bridgeOf(own.flow.VLAN, own.flow.To)
	if own.Head == 0 && head != b.identity.ID {
		head = 0 // it starts only at its source's bridge
	}
	b.reserving.node.Locate(own.Reservation, cmp.Or(head, own.Head), cmp.Or(tail, own.Tail))
}

// tellSource has the source's bridge send on the current path.
func (b *Bridge) tellSource(own *booking) {
	r, path := &b.reserving, own.Current
	id := wire.ReservationID{Home: b.identity.ID, Number: own.Number}
	if path == own.told && (path == nil || b.now.Sub(own.toldAt) < r.config.Refresh/2) {
		return
	}
	if own.told, own.toldAt = path, b.now; path == nil || path.Head != b.identity.ID {
		b.stale = b.stale || r.uses[id] != nil
		delete(r.uses, id)
	}
	if path == nil {
		return
	}
	u := wire.Use{Number: own.Number, Generation: path.Generation, Flow: own.flow, Index: uint8(len(path.Lead)), Rate: own.Rate, Tail: path.Tail}
	if path.Head == b.identity.ID {
		b.hearUse(b.identity.ID, u)
	} else {
		b.signal(path.Head, wire.SignalUse, u.Encode())
	}
}

func (b *Bridge) hearUse(home ether.Addr, heard wire.Use) forward.Reason {
	r, id := &b.reserving, wire.ReservationID{Home: home, Number: heard.Number}
	u := r.uses[id]
	if u == nil && len(r.uses) >= reserve.MaxHops {
		return forward.TableFull
	} else if u == nil {
		u = &use{meter: &forward.Meter{}}
	}
	b.stale = b.stale || u.Use != heard
	u.Use, u.expires, r.uses[id] = heard, b.now.Add(r.config.Lifetime()), u
	if home != b.identity.ID {
		b.reportMove(home, heard.VLAN, heard.From, b.identity.ID)
		b.reportMove(home, heard.VLAN, heard.To, heard.Tail)
	}
	return forward.NoDrop
}

// reportMove tells a reservation's home that a station is not where it expects.
// Once the source has roamed, such news comes to its bridge and not to the home.
func (b *Bridge) reportMove(home ether.Addr, vlan ether.VLAN, station, expected ether.Addr) {
	if bridge, at := b.bridgeOf(vlan, station); bridge != 0 && bridge != expected {
		move := wire.Move{VLAN: vlan, Station: station, Bridge: bridge, Port: at.Port(), Edge: at.IsEdge(), Counter: b.roam.history.Clock(b.now)}
		b.signal(home, wire.SignalMoved, move.Encode())
	}
}

func (b *Bridge) checkUses() {
	maps.DeleteFunc(b.reserving.uses, func(_ wire.ReservationID, u *use) bool {
		b.stale = b.stale || b.now >= u.expires
		return b.now >= u.expires
	})
}

// addReservedPaths fills a table's mappings and streams.
func (b *Bridge) addReservedPaths(t *forward.Table) {
	r, ports := &b.reserving, map[wire.Label]forward.PortID{}
	hops := r.node.Hops()
	if len(hops) == 0 && len(r.uses) == 0 {
		return
	}
	for p := range b.eachCorePort {
		ports[p.link.label] = p.id
	}
	t.Mappings, t.Streams = map[uint32]forward.Mapping{}, map[wire.Flow]*forward.Stream{}
	for _, h := range hops {
		if h.Carries() {
			t.Mappings[h.Tag] = forward.Mapping{Hop: forward.Hop{Port: ports[h.Out], Hops: h.Remaining}, Tag: h.NextTag}
		}
	}
	for id, u := range r.uses {
		stream := &forward.Stream{Egress: u.Tail, Rate: bitrate.Rate(u.Rate) * 1000, Meter: u.meter}
		if h := r.node.Hop(wire.PathID{ReservationID: id, Generation: u.Generation}, u.Index); h != nil && h.Carries() {
			stream.Mapping = t.Mappings[h.Tag]
		} else if u.Tail != b.identity.ID {
			continue
		}
		t.Streams[u.Flow] = stream
	}
}
