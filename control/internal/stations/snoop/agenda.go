package snoop

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

// Whoever is the querier, the daemon asks single ports for the listeners that it may not know, or is about to forget.

const (
	// quickResponse is given to the hosts on a port that is asked by itself, and to those of a group that one has left.
	quickResponse = time.Second
	// maxWelcomes is in how many domains one port is asked for all groups at once.
	maxWelcomes = 256
	// A listener is asked for checkQueries times. A port with more than maxChecks of them is asked for all groups instead.
	checkQueries = 2
	maxChecks    = 16

	// A port gets 20 queries a second on average, and all ports together 2,000.
	portInterval = 50 * time.Millisecond
	portBurst    = 32
	allInterval  = 500 * time.Microsecond
	allBurst     = 256

	// repeatDelay is for a switch whose end of a cable opens a moment after ours.
	repeatDelay = 2 * time.Second
	// changeDelay lets the tree settle, and changePause lies between the queries for two topology changes.
	changeDelay = 500 * time.Millisecond
	changePause = 3 * time.Second

	// So many new queriers are seconded at once, and then one in each interval. The others wait, and their groups flood.
	secondingBurst    = 16
	secondingInterval = 2 * time.Second
)

// PortQuery is a query for the hosts on one port.
type PortQuery struct {
	Port forward.PortID
	Query
}

// owed is what a port has yet to be asked.
type owed struct {
	// isGeneral stands for all groups in all domains. With isWelcome the port gets all groups meanwhile.
	isGeneral, isWelcome bool
	// repeatAt is when the general queries after an opening are repeated.
	repeatAt mono.Time
	seconded []question
	// checks has the listeners that are ending, with the number of queries left for each.
	checks   map[forward.Group]int
	checksAt mono.Time
	pace     mono.Pacer
	isListed bool
}

func newOwed() owed {
	return owed{repeatAt: mono.Never, checks: map[forward.Group]int{}, pace: mono.Pacer{Interval: portInterval, Burst: portBurst}}
}

func (o *owed) dueAt() mono.Time {
	switch {
	case o.isGeneral || len(o.seconded) > 0:
		return o.pace.Ready()
	case len(o.checks) > 0:
		return max(o.pace.Ready(), min(o.checksAt, o.repeatAt))
	default:
		return max(o.pace.Ready(), o.repeatAt)
	}
}

// agenda has the ports that are owed queries, in the order of their turns.
type agenda struct {
	ports           []*port
	dueAt           mono.Time
	pace, seconding mono.Pacer
	// changeAt is when all ports are asked because of a topology change, and changedAt when they last were.
	changeAt, changedAt mono.Time
	// secondAt is when a querier that has had to wait is seconded.
	secondAt mono.Time
}

func newAgenda() agenda {
	return agenda{
		dueAt:     mono.Never,
		changeAt:  mono.Never,
		secondAt:  mono.Never,
		pace:      mono.Pacer{Interval: allInterval, Burst: allBurst},
		seconding: mono.Pacer{Interval: secondingInterval, Burst: secondingBurst},
	}
}

func (a *agenda) add(p *port) {
	if !p.owed.isListed {
		p.owed.isListed = true
		a.ports = append(a.ports, p)
	}
	a.dueAt = min(a.dueAt, p.owed.dueAt())
}

func (a *agenda) remove(p *port) {
	a.ports = slices.DeleteFunc(a.ports, func(listed *port) bool { return listed == p })
}

func (a *agenda) deadline() mono.Time {
	return min(max(a.dueAt, a.pace.Ready()), a.changeAt, a.secondAt)
}

// Welcome takes a port that has opened, or on which hosts may have come that have joined elsewhere.
func (s *State) Welcome(now mono.Time, id forward.PortID) {
	if len(s.queriers) == 0 {
		return
	}
	p := s.port(id)
	traits := s.access.Describe(id)
	if !traits.IsGuest {
		p.owed.repeatAt = now.Add(repeatDelay)
	}
	if !p.owed.isWelcome && !traits.TakesAll {
		p.owed.isWelcome = true
		s.dueAt = now
	}
	p.owed.isGeneral = true
	s.agenda.add(p)
}

// HearChange takes a topology change. The switches around must learn the ways to the listeners and to the querier anew.
func (s *State) HearChange(now mono.Time) {
	if a := &s.agenda; len(s.queriers) > 0 && a.changeAt == mono.Never {
		a.changeAt = max(now.Add(changeDelay), a.changedAt.Add(changePause))
	}
}

// secondQuery repeats a querier's first query, which starts the filtering. That one may not reach
// every host, as from an isolated port, and hosts that filter by reverse path may ignore its source.
func (s *State) secondQuery(now mono.Time, domain forward.Domain, response time.Duration) {
	if !s.agenda.seconding.Allow(now) {
		s.queriers[domain].filtersAt = mono.Never
		s.agenda.secondAt = s.agenda.seconding.Ready()
		return
	}
	for id := range s.access.Open() {
		if traits := s.access.Describe(id); !traits.TakesAll && traits.Carries(domain.VLAN) {
			p := s.port(id)
			p.owed.seconded = append(p.owed.seconded, question{Domain: domain, response: min(max(response, minResponse), quickResponse)})
			s.agenda.add(p)
		}
	}
}

// secondWaiting takes one of the queriers that have had to wait.
func (s *State) secondWaiting(now mono.Time) {
	var waiting []forward.Domain
	for domain, q := range s.queriers {
		if q.filtersAt == mono.Never {
			waiting = append(waiting, domain)
		}
	}
	s.agenda.secondAt = mono.Never
	if len(waiting) == 0 {
		return
	}
	domain := slices.MinFunc(waiting, compareDomains)
	s.queriers[domain].filtersAt = now.Add(2 * quickResponse)
	s.dueAt = min(s.dueAt, s.queriers[domain].filtersAt)
	s.secondQuery(now, domain, quickResponse)
	s.agenda.secondAt = s.agenda.seconding.Ready()
}

// check keeps a listener until its port has been asked for it. It reports false if nothing depends on the answer.
func (s *State) check(now mono.Time, p *port, group forward.Group) bool {
	traits := s.access.Describe(p.id)
	if traits.TakesAll || !s.mayAsk(now, p, traits, domainOf(group)) {
		return false
	}
	s.endListener(p, group, mono.Never)
	p.owed.checks[group] = checkQueries
	s.agenda.add(p)
	return true
}

// mayAsk reports whether a port can get a query in the name of a domain's querier.
func (s *State) mayAsk(now mono.Time, p *port, traits Port, domain forward.Domain) bool {
	return traits.IsOpen && s.queriers[domain] != nil && traits.Carries(domain.VLAN) && !p.isRouter(now, domain)
}

// PortQueries returns those that are due for single ports.
func (s *State) PortQueries(now mono.Time) (queries []PortQuery) {
	a := &s.agenda
	if now >= a.secondAt {
		s.secondWaiting(now)
	}
	if now >= a.changeAt {
		a.changeAt = mono.Never
		a.changedAt = now
		for id := range s.access.Open() {
			p := s.port(id)
			p.owed.isGeneral = true
			a.add(p)
		}
	}
	if now < a.deadline() {
		return nil
	}
	listed := a.ports
	a.ports = nil
	a.dueAt = mono.Never
	var served []*port
	for _, p := range listed {
		p.owed.isListed = false
		if now < max(p.owed.dueAt(), a.pace.Ready()) {
			a.keep(p)
			continue
		}
		for _, query := range s.takeOwed(now, p) {
			queries = append(queries, PortQuery{Port: p.id, Query: query})
			p.owed.pace.Take(now)
			a.pace.Take(now)
		}
		served = append(served, p)
	}
	for _, p := range served {
		a.keep(p)
	}
	return queries
}

// keep lists a port again if it is still owed something.
func (a *agenda) keep(p *port) {
	if p.owed.dueAt() != mono.Never {
		a.add(p)
	}
}

func (s *State) takeOwed(now mono.Time, p *port) (queries []Query) {
	traits := s.access.Describe(p.id)
	if now >= p.owed.repeatAt {
		p.owed.repeatAt = mono.Never
		p.owed.isGeneral = true
	}
	if p.owed.isGeneral {
		queries = s.takeGeneral(now, p, traits)
	}
	questions := p.owed.seconded
	p.owed.seconded = nil
	if now >= p.owed.checksAt && len(p.owed.checks) > 0 {
		questions = append(questions, s.takeChecks(now, p)...)
	}
	for _, asked := range questions {
		if s.mayAsk(now, p, traits, asked.Domain) {
			asked.dialect = s.queriers[asked.Domain].dialect
			queries = append(queries, asked.asProxy(s.sender))
		}
	}
	return queries
}

func (s *State) takeGeneral(now mono.Time, p *port, traits Port) (queries []Query) {
	var domains []forward.Domain
	for domain := range s.queriers {
		if traits.IsOpen && traits.Carries(domain.VLAN) {
			domains = append(domains, domain)
		}
	}
	slices.SortFunc(domains, compareDomains)
	for _, domain := range domains[:min(len(domains), maxWelcomes)] {
		q := s.queriers[domain]
		asked := question{Domain: domain, response: quickResponse, dialect: q.dialect}
		switch {
		case q.isADaemon(now) && !traits.IsGuest:
			// A snooping switch must hear the querier on its new way to it. A guest may be about to become the querier itself.
			queries = append(queries, asked.asQuerier(s.sender|standInBits)...)
		case p.isRouter(now, domain):
			p.owed.pace.Take(now) // the search has taken time all the same
		default:
			queries = append(queries, asked.asProxy(s.sender))
		}
	}
	if p.owed.isWelcome {
		s.dueAt = now
		if len(queries) > 0 {
			p.welcomedUntil = now.Add(2 * quickResponse)
		}
		if len(domains) > maxWelcomes {
			s.Lose(now, p.id)
		}
	}
	p.owed.isGeneral = false
	p.owed.isWelcome = false
	return queries
}

func (s *State) takeChecks(now mono.Time, p *port) (questions []question) {
	groups := slices.SortedFunc(maps.Keys(p.owed.checks), func(a, b forward.Group) int {
		return cmp.Or(compareDomains(domainOf(a), domainOf(b)), a.Address.Compare(b.Address))
	})
	for _, group := range groups {
		asked := question{Domain: domainOf(group), response: quickResponse}
		if len(groups) <= maxChecks {
			asked.group = group.Address
		}
		questions = append(questions, asked)
		p.owed.checks[group]--
		if p.owed.checks[group] == 0 {
			delete(p.owed.checks, group)
			s.endListener(p, group, now.Add(2*quickResponse))
		}
	}
	p.owed.checksAt = now.Add(quickResponse)
	return slices.Compact(questions)
}

// rank numbers the domains, so that queries leave in a fixed order.
func rank(domain forward.Domain) int {
	if domain.IsV6 {
		return 2*int(domain.VLAN) + 1
	}
	return 2 * int(domain.VLAN)
}

func compareDomains(a, b forward.Domain) int { return cmp.Compare(rank(a), rank(b)) }
