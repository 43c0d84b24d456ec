// Package snoop learns from IGMP and MLD which access ports want which
// multicast groups (RFC 4541). Where listeners may be unknown, it lets a group flood.
//
// Any host may be the querier, so none is relied on to ask well: a listener
// is forgotten only when the daemon's own queries for it go unanswered.
package snoop

import (
	"iter"
	"maps"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/base/scramble"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

const (
	// pausePerEntry lies between two tables, so that making them takes a small share of the time however many hosts join.
	pausePerEntry = 5 * time.Microsecond
	// Every table costs the other parts time too, however small it is.
	tableInterval = 25 * time.Millisecond
	tableBurst    = 16
)

// Port is what snooping needs to know of an access port.
type Port struct {
	IsOpen, IsGuest bool
	// TakesAll is set if the port gets every group, whatever its listeners.
	TakesAll bool
	Carries  func(ether.VLAN) bool
}

// Ports are a bridge's access ports.
type Ports interface {
	Open() iter.Seq[forward.PortID]
	Describe(forward.PortID) Port
}

// State is one bridge's knowledge.
type State struct {
	access Ports
	// sender is the source of the bridge's own queries, and asker is nil unless it is a querier.
	sender   ether.Addr
	asker    *asker
	queriers map[forward.Domain]*querier
	ports    map[forward.PortID]*port
	// listeners counts those of all ports.
	listeners int
	agenda    agenda

	dueAt, readyAt mono.Time
	tables         mono.Pacer
	table          *forward.Multicast
}

// New returns the state of a bridge that knows nothing.
func New(id ether.Addr, access Ports) *State {
	return &State{
		access:   access,
		sender:   ownPrefix | ether.Addr(scramble.Mix(uint64(id))>>32),
		queriers: map[forward.Domain]*querier{},
		ports:    map[forward.PortID]*port{},
		agenda:   newAgenda(),
		tables:   mono.Pacer{Interval: tableInterval, Burst: tableBurst},
		table:    &forward.Multicast{},
	}
}

// Hear takes a frame from an access port, or with forward.NoPort, from another bridge.
func (s *State) Hear(now mono.Time, from forward.PortID, vlan ether.VLAN, frame []byte) forward.Reason {
	m, sound := parse(frame)
	if !sound {
		return forward.Malformed
	}
	domain := forward.Domain{VLAN: vlan, IsV6: m.isV6}
	switch {
	case m.general != nil:
		isFirst := s.queriers[domain] == nil
		s.hearQuery(now, domain, &m)
		if isFirst {
			s.secondQuery(now, domain, m.general.response)
		}
		s.hearRouter(now, from, domain)
	case m.kind == inet.RouterHello:
		s.hearRouter(now, from, domain)
	case m.kind == inet.Report:
		s.hearReport(now, from, domain, m.changes)
	}
	return forward.NoDrop
}

func (s *State) hearReport(now mono.Time, from forward.PortID, domain forward.Domain, changes []membership) {
	s.Serve(now, domain.VLAN)
	for _, change := range changes {
		if !inet.IsSnooped(change.group) {
			continue
		}
		group := forward.Group{VLAN: domain.VLAN, Address: change.group}
		switch {
		case from == forward.NoPort:
		case change.action == leave:
			s.hearLeave(now, s.port(from), group)
		default:
			s.hearJoin(now, s.port(from), group, change.action == joinV1)
		}
		if change.action == leave && s.asker != nil {
			s.asker.hearLeave(now, from, question{Domain: domain, group: change.group, response: quickResponse})
		}
	}
}

func domainOf(group forward.Group) forward.Domain {
	return forward.Domain{VLAN: group.VLAN, IsV6: group.Address.Is6()}
}

// Forget drops what is known of a port that is gone.
func (s *State) Forget(id forward.PortID) {
	if p := s.ports[id]; p != nil {
		s.dropListeners(p)
		s.agenda.remove(p)
		delete(s.ports, id)
		s.dueAt = 0
	}
	if s.asker != nil {
		delete(s.asker.allowances, id)
	}
}

// Deadline is when Advance, Queries or PortQueries next has something to do.
func (s *State) Deadline() mono.Time {
	next := min(max(s.dueAt, s.readyAt), s.agenda.deadline())
	if s.asker != nil {
		return min(next, s.asker.deadline())
	}
	return next
}

// Table returns the result of the last Advance.
func (s *State) Table() *forward.Multicast { return s.table }

// Advance ages entries, and reports whether there is a new table.
func (s *State) Advance(now mono.Time) bool {
	if now < max(s.dueAt, s.readyAt) {
		return false
	}
	s.dueAt = mono.Never
	s.table = &forward.Multicast{
		Queried:   map[forward.Domain]bool{},
		Routers:   map[forward.Domain][]forward.PortID{},
		Listeners: map[forward.Group][]forward.PortID{},
		FloodAll:  map[forward.PortID]bool{},
	}
	maps.DeleteFunc(s.queriers, func(_ forward.Domain, q *querier) bool { return s.isOver(now, q.expires) })
	for domain, q := range s.queriers {
		s.table.Queried[domain] = s.isOver(now, q.filtersAt)
		q.noteAnswers(now)
	}
	entries := len(s.queriers)
	for _, p := range s.ports {
		entries += s.enterRouter(now, p) + s.enterListeners(now, p)
		if s.mayHaveUnknownListeners(now, p) {
			s.table.FloodAll[p.id] = true
		}
	}
	s.tables.Take(now)
	s.readyAt = max(s.tables.Ready(), now.Add(pausePerEntry*time.Duration(entries)))
	return true
}

// isOver reports whether a time has come. If not, the table is made anew when it does.
func (s *State) isOver(now, at mono.Time) bool {
	if at > now {
		s.dueAt = min(s.dueAt, at)
	}
	return at <= now
}
