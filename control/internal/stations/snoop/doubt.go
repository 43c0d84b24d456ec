package snoop

import (
	"maps"
	"slices"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// A port whose listeners may be unknown gets every group, until they have had their turn to speak.

const (
	// quickResponse is given to the hosts on a port that is asked by itself, and to those of a group that one has left.
	quickResponse = time.Second
	// maxWelcomes is in how many domains one port is asked at once.
	maxWelcomes = 64
	// lossSpan is how long the dataplane may keep quiet about further losses.
	lossSpan = 250 * time.Millisecond
)

type doubt struct {
	// until is when the port's own queries have been answered. lostAt is zero, or when a report may have been lost.
	until, lostAt mono.Time
}

// Lose takes the news that a report from a port may have been lost.
func (s *State) Lose(now mono.Time, port forward.PortID) {
	if len(s.queriers) > 0 {
		s.doubt(now, port, doubt{lostAt: now.Add(lossSpan)})
	}
}

func (s *State) doubt(now mono.Time, port forward.PortID, more doubt) {
	known, isKnown := s.doubts[port]
	s.doubts[port] = doubt{until: max(known.until, more.until), lostAt: max(known.lostAt, more.lostAt)}
	if !isKnown {
		s.dueAt = now
	}
}

// Welcome takes a port on which hosts may have come that have joined elsewhere, or too early. It returns the queries for that port.
func (s *State) Welcome(now mono.Time, port forward.PortID, carries func(ether.VLAN) bool) (queries []Query) {
	domains := slices.DeleteFunc(slices.Collect(maps.Keys(s.queriers)), func(domain forward.Domain) bool {
		_, hasRouter := s.routers[router{Domain: domain, port: port}]
		return hasRouter || !carries(domain.VLAN)
	})
	if len(domains) > maxWelcomes {
		s.Lose(now, port)
		return nil
	}
	slices.SortFunc(domains, func(a, b forward.Domain) int { return rank(a) - rank(b) })
	for _, domain := range domains {
		asked := question{Domain: domain, response: quickResponse, isOld: s.queriers[domain].isOld}
		queries = append(queries, asked.from(s.sender, noAddressV4))
		s.doubt(now, port, doubt{until: now.Add(2 * quickResponse)})
	}
	return queries
}

// rank numbers the domains, so that queries leave in a fixed order.
func rank(domain forward.Domain) int {
	if domain.IsV6 {
		return 2*int(domain.VLAN) + 1
	}
	return 2 * int(domain.VLAN)
}

// ageDoubts returns the ports that are still in doubt.
func (s *State) ageDoubts(isOver func(mono.Time) bool) map[forward.PortID]bool {
	answeredSince := mono.Never
	for _, q := range s.queriers {
		answeredSince = min(answeredSince, q.answeredSince)
	}
	maps.DeleteFunc(s.doubts, func(_ forward.PortID, d doubt) bool { return isOver(d.until) && d.lostAt <= answeredSince })
	doubted := map[forward.PortID]bool{}
	for port := range s.doubts {
		doubted[port] = true
	}
	return doubted
}
