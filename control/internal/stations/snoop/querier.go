package snoop

import (
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

const (
	queryInterval = 125 * time.Second
	// The first queries in a VLAN come sooner. Before them the island has time to form.
	firstDelay     = time.Second
	startupQueries = 2
	// maxUnanswered rounds end the queries in a VLAN that no port's settings name.
	maxUnanswered = 3
	// maxRechecks is how many groups that a host has left are asked for at a time. Beyond that everyone is.
	maxRechecks = 256
	// roundsAtOnce and roundsPause spread the queries of many VLANs.
	roundsAtOnce = 16
	roundsPause  = 10 * time.Millisecond
)

// asker is the daemon's own querier.
type asker struct {
	rounds   map[forward.Domain]*round
	rechecks []recheck // in the order of time
	dueAt    mono.Time
}

type round struct {
	dueAt mono.Time
	// yieldsUntil is set while another querier has the domain.
	yieldsUntil      mono.Time
	sent, unanswered int
	isUrgent         bool
}

// recheck asks whether anyone still listens to a group.
type recheck struct {
	question
	dueAt  mono.Time
	isLast bool
}

// SetQuerier turns the daemon's own on or off.
func (s *State) SetQuerier(on bool) {
	if !on {
		s.asker = nil
	} else if s.asker == nil {
		s.asker = &asker{rounds: map[forward.Domain]*round{}, dueAt: mono.Never}
	}
}

// Serve has the daemon's querier, if it is on, look after a VLAN.
func (s *State) Serve(now mono.Time, vlan ether.VLAN) {
	if s.asker == nil {
		return
	}
	for _, domain := range []forward.Domain{{VLAN: vlan}, {VLAN: vlan, IsV6: true}} {
		if s.asker.rounds[domain] == nil {
			s.asker.rounds[domain] = &round{dueAt: now.Add(firstDelay), yieldsUntil: s.queriers[domain].rivalUntil}
			s.asker.dueAt = min(s.asker.dueAt, now.Add(firstDelay))
		}
		s.asker.rounds[domain].unanswered = 0
	}
}

// outranks reports whether the daemon must leave a domain to the sender of a query. Among daemons the lowest address wins.
func (s *State) outranks(sender ether.Addr) bool { return !isADaemons(sender) || sender < s.sender }

// yield does nothing while the querier is off.
func (a *asker) yield(domain forward.Domain, until mono.Time) {
	if a != nil && a.rounds[domain] != nil {
		a.rounds[domain].yieldsUntil = until
	}
}

// hearLeave keeps the group for the listeners that are left.
func (a *asker) hearLeave(now mono.Time, left question) {
	r := a.rounds[left.Domain]
	switch {
	case r == nil || now < r.yieldsUntil:
	case len(a.rechecks) >= maxRechecks:
		r.isUrgent = true
		r.dueAt = min(r.dueAt, now.Add(quickResponse/2))
		a.dueAt = min(a.dueAt, r.dueAt)
	case !slices.Contains(a.rechecks, recheck{question: left, dueAt: now}):
		a.rechecks = slices.Insert(a.rechecks, 0, recheck{question: left, dueAt: now})
	}
}

func (a *asker) deadline() mono.Time {
	if len(a.rechecks) > 0 {
		return min(a.dueAt, a.rechecks[0].dueAt)
	}
	return a.dueAt
}

// Queries returns those that are due for the whole network. A VLAN that isNamed is served even if nobody answers.
func (s *State) Queries(now mono.Time, isNamed func(ether.VLAN) bool) (queries []Query) {
	a := s.asker
	if a == nil || now < a.deadline() {
		return nil
	}
	for _, asked := range a.takeRechecks(now) {
		queries = append(queries, asked.from(s.sender, noAddressV4))
	}
	for _, asked := range a.takeRounds(now, isNamed) {
		own := asked.from(s.sender, noAddressV4)
		s.Hear(now, forward.NoPort, own.VLAN, own.Frame)
		queries = append(queries, own)
		if !asked.IsV6 {
			queries = append(queries, asked.from(s.sender, lowlyV4))
		}
	}
	return queries
}

func (a *asker) takeRechecks(now mono.Time) (due []question) {
	for len(a.rechecks) > 0 && now >= a.rechecks[0].dueAt {
		next := a.rechecks[0]
		a.rechecks = a.rechecks[1:]
		due = append(due, next.question)
		if !next.isLast {
			a.rechecks = append(a.rechecks, recheck{question: next.question, dueAt: now.Add(quickResponse), isLast: true})
		}
	}
	return due
}

func (a *asker) takeRounds(now mono.Time, isNamed func(ether.VLAN) bool) (due []question) {
	if now < a.dueAt {
		return nil
	}
	a.dueAt = mono.Never
	for n := range rank(forward.Domain{VLAN: ether.MaxVLAN + 2}) {
		domain := forward.Domain{VLAN: ether.VLAN(n / 2), IsV6: n%2 == 1}
		r := a.rounds[domain]
		if r == nil {
			continue
		}
		r.dueAt = max(r.dueAt, r.yieldsUntil)
		switch {
		case now < r.dueAt || len(due) == roundsAtOnce:
		case r.unanswered >= maxUnanswered && !isNamed(domain.VLAN):
			delete(a.rounds, domain)
			continue
		default:
			due = append(due, r.ask(now, domain))
		}
		a.dueAt = min(a.dueAt, max(r.dueAt, now.Add(roundsPause)))
	}
	return due
}

func (r *round) ask(now mono.Time, domain forward.Domain) question {
	asked := question{Domain: domain, response: defaultResponse}
	if r.isUrgent || r.sent == 0 {
		asked.response = quickResponse
	}
	r.isUrgent = false
	r.sent++
	r.unanswered++
	r.dueAt = now.Add(queryInterval)
	if r.sent < startupQueries {
		r.dueAt = now.Add(queryInterval / 4)
	}
	return asked
}
