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
	// roundsAtOnce and roundsPause spread the queries of many VLANs.
	roundsAtOnce = 16
	roundsPause  = 80 * time.Millisecond
	// startupWait is how long a querier that has just started takes to ask again.
	startupWait = queryInterval/4 + 2*time.Second

	// The groups that a port's hosts have left are asked for at this pace. Beyond it all groups are, at the second one.
	recheckInterval = 250 * time.Millisecond
	recheckBurst    = 32
	urgeInterval    = 10 * time.Second
	urgeBurst       = 2
	// maxRechecks is how many are asked for at a time, for all ports.
	maxRechecks = 256
)

// asker is the daemon's own querier.
type asker struct {
	rounds   map[forward.Domain]*round
	rechecks []recheck // in the order of time
	// allowances has one entry for all other bridges, under forward.NoPort.
	allowances     map[forward.PortID]*allowance
	dueAt, readyAt mono.Time
}

// allowance bounds the queries that the leaves from one port cause in the whole network.
type allowance struct{ rechecks, urges mono.Pacer }

type round struct {
	dueAt mono.Time
	// yieldsUntil is set while another querier has the domain.
	yieldsUntil         mono.Time
	sent, unanswered    int
	isUrgent, hasWaited bool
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
		s.asker = &asker{rounds: map[forward.Domain]*round{}, allowances: map[forward.PortID]*allowance{}, dueAt: mono.Never}
	}
}

// Serve has the daemon's querier, if it is on, look after a VLAN.
func (s *State) Serve(now mono.Time, vlan ether.VLAN) {
	if s.asker == nil {
		return
	}
	for _, domain := range []forward.Domain{{VLAN: vlan}, {VLAN: vlan, IsV6: true}} {
		if s.asker.rounds[domain] == nil {
			s.asker.rounds[domain] = &round{dueAt: now.Add(firstDelay)}
			if q := s.queriers[domain]; q != nil {
				s.asker.yield(domain, q.rivalUntil)
			}
			s.asker.dueAt = min(s.asker.dueAt, now.Add(firstDelay))
		}
		s.asker.rounds[domain].unanswered = 0
	}
}

// yield does nothing while the querier is off.
func (a *asker) yield(domain forward.Domain, until mono.Time) {
	if a != nil && a.rounds[domain] != nil {
		a.rounds[domain].yieldsUntil = max(a.rounds[domain].yieldsUntil, until)
	}
}

// hearLeave asks for the listeners that are left, which the switches of the network wait for.
func (a *asker) hearLeave(now mono.Time, from forward.PortID, left question) {
	r := a.rounds[left.Domain]
	if r == nil || now < r.yieldsUntil {
		return
	}
	first := recheck{question: left, dueAt: now}
	switch allowed := a.allowance(from); {
	case now >= allowed.rechecks.Ready() && len(a.rechecks) < maxRechecks:
		if !slices.Contains(a.rechecks, first) {
			allowed.rechecks.Take(now)
			a.rechecks = slices.Insert(a.rechecks, 0, first)
		}
	case now >= allowed.urges.Ready() && !r.isUrgent:
		allowed.urges.Take(now)
		r.isUrgent = true
		r.dueAt = min(r.dueAt, now.Add(quickResponse/2))
		a.dueAt = min(a.dueAt, r.dueAt)
	}
}

func (a *asker) allowance(from forward.PortID) *allowance {
	if a.allowances[from] == nil {
		a.allowances[from] = &allowance{
			rechecks: mono.Pacer{Interval: recheckInterval, Burst: recheckBurst},
			urges:    mono.Pacer{Interval: urgeInterval, Burst: urgeBurst},
		}
	}
	return a.allowances[from]
}

func (a *asker) deadline() mono.Time {
	next := max(a.dueAt, a.readyAt)
	if len(a.rechecks) > 0 {
		return min(next, a.rechecks[0].dueAt)
	}
	return next
}

// Queries returns those that are due for the whole network. A VLAN that isNamed is served even if nobody answers.
func (s *State) Queries(now mono.Time, isNamed func(ether.VLAN) bool) (queries []Query) {
	a := s.asker
	if a == nil || now < a.deadline() {
		return nil
	}
	for _, asked := range a.takeRechecks(now) {
		queries = append(queries, asked.asProxy(s.sender))
	}
	for _, asked := range a.takeRounds(now, s.queriers, isNamed) {
		queries = append(queries, asked.asQuerier(s.sender)...)
		own, _ := parse(queries[len(queries)-1].Frame)
		s.hearQuery(now, asked.Domain, &own)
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

func (a *asker) takeRounds(now mono.Time, heard map[forward.Domain]*querier, isNamed func(ether.VLAN) bool) (due []question) {
	if now < max(a.dueAt, a.readyAt) {
		return nil
	}
	a.readyAt = now.Add(roundsPause)
	a.dueAt = mono.Never
	for n := range rank(forward.Domain{VLAN: ether.MaxVLAN + 2}) {
		domain := forward.Domain{VLAN: ether.VLAN(n / 2), IsV6: n%2 == 1}
		r := a.rounds[domain]
		if r == nil {
			continue
		}
		r.dueAt = max(r.dueAt, r.yieldsUntil)
		if q := heard[domain]; q != nil && now >= r.dueAt {
			r.waitFor(q.anonymous)
		}
		switch {
		case now < r.dueAt || len(due) == roundsAtOnce:
		case r.unanswered >= maxUnanswered && !isNamed(domain.VLAN):
			delete(a.rounds, domain)
			continue
		default:
			due = append(due, r.ask(now, domain))
		}
		a.dueAt = min(a.dueAt, r.dueAt)
	}
	return due
}

// waitFor puts a routine query off, once, while one from 0.0.0.0 may be the first of a querier that ours would silence.
func (r *round) waitFor(heard series) {
	if until := heard.last.Add(startupWait); heard.sender != 0 && until > r.dueAt && r.sent > 0 && !r.isUrgent && !r.hasWaited {
		r.hasWaited = true
		r.dueAt = until
	}
}

func (r *round) ask(now mono.Time, domain forward.Domain) question {
	asked := question{Domain: domain, response: defaultResponse}
	if r.isUrgent || r.sent == 0 {
		asked.response = quickResponse
	}
	r.isUrgent = false
	r.hasWaited = false
	r.sent++
	r.unanswered++
	r.dueAt = now.Add(queryInterval)
	if r.sent < startupQueries {
		r.dueAt = now.Add(queryInterval / 4)
	}
	return asked
}
