// Package snoop learns from IGMP and MLD which access ports want which
// multicast groups (RFC 4541). In doubt it lets a group flood.
package snoop

import (
	"maps"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/base/scramble"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

const (
	// MaxEntries limits the listeners, and likewise the router ports.
	MaxEntries = 16384

	// defaultInterval is two query intervals: one query may be lost.
	defaultInterval = 250 * time.Second
	defaultResponse = 10 * time.Second
	// leaveTime lets the querier ask twice whether others on the port still listen.
	leaveTime = 3 * time.Second
	// pausePerEntry lies between two tables, so that making them takes a small share of the time however many hosts join.
	pausePerEntry = 5 * time.Microsecond
)

type querier struct {
	// filtersAt is when every listener has had time to answer its first query.
	filtersAt, expires mono.Time
	interval           time.Duration
	isOld              bool
	// All have had time to answer the query at answeredSince. For that at askedAt they have until answersAt, unless it is zero.
	answeredSince, askedAt, answersAt mono.Time
	// rivalUntil is how long the daemon's own querier keeps quiet.
	rivalUntil mono.Time
}

type router struct {
	forward.Domain
	port forward.PortID
}

type listener struct {
	forward.Group
	port forward.PortID
}

type interest struct {
	expires mono.Time
	isV1    bool
}

// State is one bridge's knowledge.
type State struct {
	// sender is the source of the bridge's own queries, and asker is nil unless it is a querier.
	sender    ether.Addr
	asker     *asker
	queriers  map[forward.Domain]querier
	routers   map[router]mono.Time
	listeners map[listener]interest
	doubts    map[forward.PortID]doubt
	// incompleteUntil is set when a listener did not fit. Everything floods until then.
	incompleteUntil mono.Time
	dueAt, readyAt  mono.Time
	table           *forward.Multicast
}

// New returns the state of a bridge that knows nothing.
func New(id ether.Addr) *State {
	return &State{
		sender:    ownPrefix | ether.Addr(scramble.Mix(uint64(id))>>32),
		queriers:  map[forward.Domain]querier{},
		routers:   map[router]mono.Time{},
		listeners: map[listener]interest{},
		doubts:    map[forward.PortID]doubt{},
		table:     &forward.Multicast{},
	}
}

// Hear takes a frame from an access port, or with forward.NoPort, from another bridge.
func (s *State) Hear(now mono.Time, port forward.PortID, vlan ether.VLAN, frame []byte) forward.Reason {
	m, sound := parse(frame)
	if !sound {
		return forward.Malformed
	}
	domain := forward.Domain{VLAN: vlan, IsV6: m.isV6}
	switch {
	case m.general != nil:
		s.hearQuery(now, domain, &m)
		s.hearRouter(now, router{Domain: domain, port: port})
	case m.kind == inet.RouterHello:
		s.hearRouter(now, router{Domain: domain, port: port})
	case m.kind == inet.Report:
		s.hearReport(now, port, domain, m.changes)
	}
	return forward.NoDrop
}

func (s *State) hearReport(now mono.Time, port forward.PortID, domain forward.Domain, changes []membership) {
	s.Serve(now, domain.VLAN)
	for _, change := range changes {
		if !inet.IsSnooped(change.group) {
			continue
		}
		if port != forward.NoPort {
			group := forward.Group{VLAN: domain.VLAN, Address: change.group}
			s.hearListener(now, listener{Group: group, port: port}, change.action, s.lifetime(domain))
		}
		if change.action == leave && s.asker != nil {
			s.asker.hearLeave(now, question{Domain: domain, group: change.group, response: quickResponse})
		}
	}
}

// lifetime is longer than the querier's own, so that flooding resumes before a listener is forgotten.
func (s *State) lifetime(domain forward.Domain) time.Duration {
	return max(s.queriers[domain].interval, defaultInterval) + defaultResponse
}

func (s *State) hearQuery(now mono.Time, domain forward.Domain, m *message) {
	q := m.general
	known, isKnown := s.queriers[domain]
	if !isKnown {
		known.filtersAt = now.Add(q.response)
		s.dueAt = now
	}
	known.interval = q.interval + max(q.response-defaultResponse, 0)
	known.expires = now.Add(known.interval + defaultResponse/2)
	known.isOld = q.isOld
	known.noteAnswers(now)
	if known.answersAt == 0 {
		known.askedAt = now
		known.answersAt = now.Add(q.response)
	}
	if len(s.doubts) > 0 {
		s.dueAt = min(s.dueAt, known.answersAt)
	}
	if s.outranks(m.sender) {
		// A router that has yielded too takes over first.
		known.rivalUntil = known.expires.Add(defaultResponse)
		s.asker.yield(domain, known.rivalUntil)
	}
	s.queriers[domain] = known
}

func (q *querier) noteAnswers(now mono.Time) {
	if q.answersAt != 0 && now >= q.answersAt {
		q.answeredSince = q.askedAt
		q.answersAt = 0
	}
}

func (s *State) hearRouter(now mono.Time, at router) {
	if at.port == forward.NoPort {
		return
	}
	if _, isKnown := s.routers[at]; isKnown || s.admit(now, len(s.routers), s.lifetime(at.Domain)) {
		s.routers[at] = now.Add(s.lifetime(at.Domain))
	}
}

func (s *State) hearListener(now mono.Time, at listener, what action, lifetime time.Duration) {
	switch known, isKnown := s.listeners[at]; {
	case what == leave && isKnown && !known.isV1:
		known.expires = min(known.expires, now.Add(leaveTime))
		s.listeners[at] = known
		s.dueAt = min(s.dueAt, known.expires)
	case what != leave && (isKnown || s.admit(now, len(s.listeners), lifetime)):
		s.listeners[at] = interest{expires: now.Add(lifetime), isV1: known.isV1 || what == joinV1}
	}
}

func (s *State) admit(now mono.Time, entries int, lifetime time.Duration) bool {
	if entries < MaxEntries || !s.Incomplete(now) {
		s.dueAt = now
	}
	if entries >= MaxEntries {
		s.incompleteUntil = now.Add(lifetime)
	}
	return entries < MaxEntries
}

// Incomplete reports whether everything floods because the table was full.
func (s *State) Incomplete(now mono.Time) bool { return now < s.incompleteUntil }

// Forget drops what is known of a port that is gone.
func (s *State) Forget(port forward.PortID) {
	maps.DeleteFunc(s.routers, func(at router, _ mono.Time) bool { return at.port == port })
	maps.DeleteFunc(s.listeners, func(at listener, _ interest) bool { return at.port == port })
	delete(s.doubts, port)
	s.dueAt = 0
}

// Deadline is when Advance or Queries next has something to do.
func (s *State) Deadline() mono.Time {
	next := max(s.dueAt, s.readyAt)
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
	isOver := func(at mono.Time) bool {
		if at > now {
			s.dueAt = min(s.dueAt, at)
		}
		return at <= now
	}
	maps.DeleteFunc(s.queriers, func(_ forward.Domain, q querier) bool { return isOver(q.expires) })
	maps.DeleteFunc(s.routers, func(_ router, expires mono.Time) bool { return isOver(expires) })
	maps.DeleteFunc(s.listeners, func(_ listener, i interest) bool { return isOver(i.expires) })
	s.table = &forward.Multicast{Queried: map[forward.Domain]bool{}, Routers: map[forward.Domain][]forward.PortID{}, Listeners: map[forward.Group][]forward.PortID{}}
	for domain, q := range s.queriers {
		s.table.Queried[domain] = isOver(max(q.filtersAt, s.incompleteUntil))
		if len(s.doubts) > 0 && isOver(q.answersAt) {
			q.noteAnswers(now)
			s.queriers[domain] = q
		}
	}
	s.table.Doubted = s.ageDoubts(isOver)
	s.readyAt = now.Add(pausePerEntry * time.Duration(len(s.queriers)+len(s.routers)+len(s.listeners)))
	for at := range s.routers {
		s.table.Routers[at.Domain] = append(s.table.Routers[at.Domain], at.port)
	}
	for at := range s.listeners {
		s.table.Listeners[at.Group] = append(s.table.Listeners[at.Group], at.port)
	}
	return true
}
