package snoop

import (
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

const (
	// defaultInterval is two query intervals: one query may be lost.
	defaultInterval = 250 * time.Second
	defaultResponse = 10 * time.Second
	// maxInterval bounds the effect of one query, which can announce a week.
	maxInterval = 20 * time.Minute
	// yieldTime lets a router that has yielded too take over first.
	yieldTime = defaultInterval + 3*defaultResponse/2
	// Queries from 0.0.0.0 are yielded to for this many times as long as they have kept coming.
	// A querier's second one comes after a quarter of its interval, and that must last until its third.
	yieldPerSpan = 5
)

// querier is what is known of the general queries in a domain.
type querier struct {
	// filtersAt is when every listener has had time to answer the first one. It is mono.Never while that waits to be seconded.
	filtersAt, expires mono.Time
	interval           time.Duration
	dialect            dialect
	// All have had time to answer the query at answeredSince. For that at askedAt they have until answersAt, unless it is zero.
	answeredSince, askedAt, answersAt mono.Time
	// A daemon counts as asking until daemonUntil, and any other querier until foreignUntil.
	daemonUntil, foreignUntil mono.Time
	// rivalUntil is how long the daemon's own querier keeps quiet.
	rivalUntil mono.Time
	anonymous  series
}

// series is the queries of one sender that has no IP address. A switch sends a few as a proxy, which
// take no part in the election (RFC 4541 2.1.1). A kernel bridge that is the querier keeps sending them.
type series struct {
	sender      ether.Addr
	first, last mono.Time
}

// extend returns how long the queries have kept coming.
func (r *series) extend(now mono.Time, m *message) time.Duration {
	if r.sender != m.sender || now.Sub(r.last) > m.general.interval/2+defaultResponse {
		*r = series{sender: m.sender, first: now}
	}
	r.last = now
	return now.Sub(r.first)
}

func (s *State) hearQuery(now mono.Time, domain forward.Domain, m *message) {
	heard := m.general
	q := s.queriers[domain]
	if q == nil {
		q = &querier{filtersAt: now.Add(heard.response), dialect: heard.dialect}
		s.queriers[domain] = q
		s.dueAt = now
	}
	q.interval = min(heard.interval+max(heard.response-defaultResponse, 0), maxInterval)
	q.expires = max(q.expires, now.Add(q.interval+defaultResponse/2))
	q.noteAnswers(now)
	if answersAt := now.Add(heard.response); q.answersAt == 0 || answersAt < q.answersAt {
		q.askedAt = now
		q.answersAt = answersAt
		if len(s.table.FloodAll) > 0 {
			s.dueAt = min(s.dueAt, answersAt)
		}
	}
	s.elect(now, q, m)
	s.asker.yield(domain, q.rivalUntil)
}

// elect leaves a domain to any querier but a daemon. Among daemons the lowest address wins.
func (s *State) elect(now mono.Time, q *querier, m *message) {
	if isADaemons(m.sender) {
		if m.isAnonymous {
			return
		}
		q.daemonUntil = now.Add(yieldTime)
		if q.isADaemon(now) {
			q.dialect = m.general.dialect
		}
		if m.sender < s.sender {
			q.rivalUntil = now.Add(yieldTime)
		}
		return
	}
	term := yieldTime
	if m.isAnonymous {
		term = min(term, yieldPerSpan*q.anonymous.extend(now, m))
	}
	if term > 0 {
		q.dialect = m.general.dialect
		q.foreignUntil = max(q.foreignUntil, now.Add(term))
		q.rivalUntil = max(q.rivalUntil, q.foreignUntil)
	}
}

// isADaemon reports whether a daemon is the querier, this one or another.
func (q *querier) isADaemon(now mono.Time) bool { return now < q.daemonUntil && now >= q.foreignUntil }

func (q *querier) noteAnswers(now mono.Time) {
	if q.answersAt != 0 && now >= q.answersAt {
		q.answeredSince = q.askedAt
		q.answersAt = 0
	}
}

// lifetime is that of listeners and router ports. It is longer than the querier's own, so that flooding resumes before they end.
func (s *State) lifetime(domain forward.Domain) time.Duration {
	if q := s.queriers[domain]; q != nil {
		return q.interval + defaultResponse
	}
	return defaultInterval + defaultResponse
}
