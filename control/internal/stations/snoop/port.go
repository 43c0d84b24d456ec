package snoop

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

const (
	// MaxEntries limits the listeners of all ports.
	MaxEntries = 16384
	// MaxGuestEntries limits those of a guest port.
	MaxGuestEntries = 1024
	// maxRouters is in how many domains a port is noted as a router's. Beyond that it counts as one in all.
	maxRouters = 256
	// leaveTime lets others on the port say that they still listen.
	leaveTime = 3 * time.Second
	// lossSpan is how long the dataplane may keep quiet about further losses.
	lossSpan = 250 * time.Millisecond
)

// port is what is known of the hosts on one access port.
type port struct {
	id        forward.PortID
	listeners map[forward.Group]interest
	routers   map[forward.Domain]mono.Time
	// routesAllUntil is set when a router did not fit, and overflowsUntil when a listener did not.
	routesAllUntil, overflowsUntil mono.Time
	// welcomedUntil is when the port's own queries have been answered. lostAt is zero, or when a report may have been lost.
	welcomedUntil, lostAt mono.Time
	owed                  owed
}

type interest struct {
	expires mono.Time
	isV1    bool
	// isEnding is set from a leave or the end of the lifetime until the next report.
	isEnding bool
}

func (s *State) port(id forward.PortID) *port {
	if s.ports[id] == nil {
		s.ports[id] = &port{id: id, listeners: map[forward.Group]interest{}, routers: map[forward.Domain]mono.Time{}, owed: newOwed()}
	}
	return s.ports[id]
}

func (p *port) isRouter(now mono.Time, domain forward.Domain) bool {
	return now < max(p.routers[domain], p.routesAllUntil)
}

func (s *State) hearRouter(now mono.Time, from forward.PortID, domain forward.Domain) {
	if from == forward.NoPort {
		return
	}
	p := s.port(from)
	if !p.isRouter(now, domain) {
		s.dueAt = now
	}
	expires := now.Add(s.lifetime(domain))
	if _, isKnown := p.routers[domain]; isKnown || len(p.routers) < maxRouters {
		p.routers[domain] = expires
	} else {
		p.routesAllUntil = max(p.routesAllUntil, expires)
	}
}

// enterRouter puts a port into the table where it leads to a router, and returns in how many domains.
func (s *State) enterRouter(now mono.Time, p *port) (entries int) {
	maps.DeleteFunc(p.routers, func(_ forward.Domain, expires mono.Time) bool { return s.isOver(now, expires) })
	domains := maps.Keys(p.routers)
	if !s.isOver(now, p.routesAllUntil) {
		domains = maps.Keys(s.queriers)
	}
	for domain := range domains {
		s.table.Routers[domain] = append(s.table.Routers[domain], p.id)
		entries++
	}
	return entries
}

func (s *State) hearJoin(now mono.Time, p *port, group forward.Group, isV1 bool) {
	expires := now.Add(s.lifetime(domainOf(group)))
	known, isKnown := p.listeners[group]
	if !isKnown {
		if !s.makeRoom(now, p) {
			s.overflow(now, p, expires)
			return
		}
		s.listeners++
		s.dueAt = now
	}
	p.listeners[group] = interest{expires: expires, isV1: known.isV1 || isV1}
	delete(p.owed.checks, group)
	s.dueAt = min(s.dueAt, expires)
}

// makeRoom takes it from the port that holds the most, so that no port's groups cost another's.
func (s *State) makeRoom(now mono.Time, p *port) bool {
	isFull := s.listeners >= MaxEntries
	switch {
	case isFull && now < p.overflowsUntil:
		return false
	case len(p.listeners) >= MaxGuestEntries && s.access.Describe(p.id).IsGuest:
		return false
	case !isFull:
		return true
	}
	fullest := slices.MaxFunc(slices.Collect(maps.Values(s.ports)), func(a, b *port) int {
		return cmp.Or(cmp.Compare(len(a.listeners), len(b.listeners)), cmp.Compare(a.id, b.id))
	})
	if len(fullest.listeners) == len(p.listeners) {
		return false
	}
	for group := range fullest.listeners {
		s.overflow(now, fullest, now.Add(s.lifetime(domainOf(group))))
	}
	s.dropListeners(fullest)
	return true
}

// overflow gives a port every group for as long as a listener that has no entry would have lasted.
func (s *State) overflow(now mono.Time, p *port, until mono.Time) {
	if now >= p.overflowsUntil {
		s.dueAt = now
	}
	p.overflowsUntil = max(p.overflowsUntil, until)
}

// Overflowing lists the ports that get every group, because their hosts have joined too many.
func (s *State) Overflowing(now mono.Time) (ports []forward.PortID) {
	for id, p := range s.ports {
		if now < p.overflowsUntil {
			ports = append(ports, id)
		}
	}
	slices.Sort(ports)
	return ports
}

func (s *State) dropListeners(p *port) {
	s.listeners -= len(p.listeners)
	p.listeners = map[forward.Group]interest{}
	p.owed.checks = map[forward.Group]int{}
}

// hearLeave ignores one from a router's port, which cannot be asked: a router may yield to any query.
func (s *State) hearLeave(now mono.Time, p *port, group forward.Group) {
	known, isKnown := p.listeners[group]
	if !isKnown || known.isV1 || known.isEnding || p.isRouter(now, domainOf(group)) {
		return
	}
	if !s.check(now, p, group) {
		s.endListener(p, group, now.Add(leaveTime))
	}
}

// endListener forgets one at a time, unless a report comes first.
func (s *State) endListener(p *port, group forward.Group, at mono.Time) {
	p.listeners[group] = interest{expires: at, isEnding: true}
	s.dueAt = min(s.dueAt, at)
}

// enterListeners puts those of a port that still count into the table, and returns their number.
func (s *State) enterListeners(now mono.Time, p *port) (entries int) {
	for group, known := range p.listeners {
		if s.isOver(now, known.expires) && (known.isEnding || !s.check(now, p, group)) {
			delete(p.listeners, group)
			s.listeners--
			continue
		}
		s.table.Listeners[group] = append(s.table.Listeners[group], p.id)
	}
	return len(p.listeners)
}

// Lose takes the news that a report from a port may have been lost.
func (s *State) Lose(now mono.Time, id forward.PortID) {
	if len(s.queriers) == 0 {
		return
	}
	p := s.port(id)
	if p.lostAt == 0 {
		s.dueAt = now
	}
	p.lostAt = now.Add(lossSpan)
}

// mayHaveUnknownListeners reports whether a port's listeners may be unknown. It gets every group until they have had their turn to speak.
func (s *State) mayHaveUnknownListeners(now mono.Time, p *port) bool {
	if p.lostAt != 0 && s.hasAnsweredSince(now, p, p.lostAt) {
		p.lostAt = 0
	}
	return !s.isOver(now, max(p.welcomedUntil, p.overflowsUntil)) || p.owed.isWelcome || p.lostAt != 0
}

// hasAnsweredSince reports whether a port has had time to answer a later query in each of its domains.
func (s *State) hasAnsweredSince(now mono.Time, p *port, since mono.Time) bool {
	carries := s.access.Describe(p.id).Carries
	for domain, q := range s.queriers {
		if q.answeredSince < since && carries(domain.VLAN) {
			s.isOver(now, q.answersAt)
			return false
		}
	}
	return true
}
