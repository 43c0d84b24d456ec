package snoop

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

func newQuerier(id ether.Addr) *State {
	s := newState(id)
	s.SetQuerier(true)
	s.Serve(0, 0)
	return s
}

// asks runs a querier for some seconds, and lists those in which it sends an IGMP query that matches. Another hears all that it sends.
func (s *State) asks(from, to int, other *State, match func(message) bool) (seconds []int) {
	for second := from; second < to; second++ {
		for _, query := range s.Queries(at(second), func(vlan ether.VLAN) bool { return vlan == 0 }) {
			if m, sound := parse(query.Frame); sound && !m.isV6 && match(m) {
				seconds = append(seconds, second)
			}
			other.Hear(at(second), forward.NoPort, query.VLAN, query.Frame)
		}
	}
	return slices.Compact(seconds)
}

func isGeneral(m message) bool { return m.general != nil }

func TestTheQuerierKeepsFilteringOn(t *testing.T) {
	s, other := newQuerier(1), newState(2)
	if got := fmt.Sprint(s.asks(0, 600, other, isGeneral)); got != "[1 33 158 283 408 533]" {
		t.Errorf("it asks at %s", got)
	}
	if !s.filters(at(600)) || !other.filters(at(600)) || !other.Table().Queried[forward.Domain{IsV6: true}] {
		t.Errorf("it has %+v, and another bridge %+v", s.Table(), other.Table())
	}
}

// By RFC 4541 a switch passes no reports to a port that has queries only from 0.0.0.0.
func TestIGMPIsAskedWithAndWithoutAnAddress(t *testing.T) {
	var sources []string
	for _, query := range newQuerier(1).Queries(at(1), func(ether.VLAN) bool { return true }) {
		packet, _ := inet.Parse(query.Frame)
		source, _ := packet.Endpoints(query.Frame)
		sources = append(sources, source.String())
	}
	if got := fmt.Sprint(sources); got != "[0.0.0.0 203.0.113.254 fe80::ffff:ffff:ffff:fffe]" {
		t.Errorf("it asks from %s", got)
	}
}

func TestTheQuerierYieldsToARealOneWhileThatLasts(t *testing.T) {
	s := newQuerier(1)
	s.asks(0, 10, newState(2), isGeneral)
	s.Hear(at(10), 1, 0, generalQuery)
	s.Hear(at(10), 2, 0, igmp(inet.IGMPLeave, 0, 0, 0, 239, 0, 0, 1))
	if got := fmt.Sprint(s.asks(10, 300, newState(2), func(message) bool { return true })); got != "[275]" {
		t.Errorf("it asks at %s", got)
	}
}

func TestOfTwoDaemonsOneAsks(t *testing.T) {
	a, b := newQuerier(1), newQuerier(2)
	var byA, byB []int
	for second := range 1000 {
		byA = append(byA, a.asks(second, second+1, b, isGeneral)...)
		byB = append(byB, b.asks(second, second+1, a, isGeneral)...)
	}
	if min(len(byA), len(byB)) > 1 || max(len(byA), len(byB)) < 8 {
		t.Errorf("they ask at %v and %v", byA, byB)
	}
}

func TestALeaveIsFollowedByQueries(t *testing.T) {
	s := newQuerier(1)
	s.asks(0, 10, newState(2), isGeneral)
	s.Hear(at(10), forward.NoPort, 0, igmp(inet.IGMPLeave, 0, 0, 0, 239, 0, 0, 1))
	if got := fmt.Sprint(s.asks(10, 20, newState(2), func(m message) bool { return !isGeneral(m) })); got != "[10 11]" {
		t.Errorf("it asks for the group at %s", got)
	}
	for i := range maxRechecks + 1 {
		s.Hear(at(20), 2, 0, igmp(inet.IGMPLeave, 0, 0, 0, 239, 0, byte(i>>8), byte(i)))
	}
	if got := fmt.Sprint(s.asks(20, 30, newState(2), func(m message) bool { return isGeneral(m) && m.general.response == time.Second })); got != "[21]" {
		t.Errorf("after too many it asks everyone at %s", got)
	}
}

func TestVLANsThatNobodyAnswersInAreDropped(t *testing.T) {
	s := newQuerier(1)
	for vlan := range ether.MaxVLAN {
		s.Serve(0, vlan)
	}
	most := 0
	for now := mono.Time(0); now < at(400); now = s.asker.deadline() {
		most = max(most, len(s.Queries(now, func(vlan ether.VLAN) bool { return vlan == 0 })))
	}
	if len(s.asker.rounds) != 2 || most > 2*roundsAtOnce {
		t.Errorf("%d rounds are left, and %d queries came at once", len(s.asker.rounds), most)
	}
}
