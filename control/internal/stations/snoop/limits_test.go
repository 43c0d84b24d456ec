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

func TestOnlyThePortWithTooManyGroupsGetsAll(t *testing.T) {
	for port, most := range map[forward.PortID]int{guestPort: MaxGuestEntries, routerPort: MaxEntries - 1} {
		s := listening()
		for i := range 40_000 {
			s.Hear(at(20), port, ether.VLAN(i%4000), record(changeToExclude, groupNumber(100+i)))
		}
		if held := len(s.port(port).listeners); held != most {
			t.Errorf("port %d holds %d groups", port, held)
		}
		late := forward.Group{Address: groupNumber(2)}
		s.Hear(at(21), idlePort, 0, record(changeToExclude, late.Address))
		s.run(at(21), at(22))
		table := s.Table()
		isOthersKnown := s.hasListener() && slices.Equal(table.Listeners[late], []forward.PortID{idlePort})
		if !table.Queried[forward.Domain{}] || !isOthersKnown || len(table.FloodAll) != 1 || !table.FloodAll[port] {
			t.Errorf("port %d: filters %v, flooded %v, the others are known: %v", port, table.Queried, table.FloodAll, isOthersKnown)
		}
		if during, after := s.Overflowing(at(279)), s.Overflowing(at(281)); !slices.Equal(during, []forward.PortID{port}) || after != nil {
			t.Errorf("port %d: %v overflow, and later %v", port, during, after)
		}
		s.run(at(22), at(300))
		if s.listeners != 0 || len(s.Table().FloodAll) > 0 {
			t.Errorf("port %d: %d listeners are left, and %v flooded", port, s.listeners, s.Table().FloodAll)
		}
	}
}

func TestAPortWithRoutersInManyVLANsCountsAsOneInAll(t *testing.T) {
	const routerAdvertisement = 0x30
	s := listening()
	for vlan := range ether.MaxVLAN {
		s.Hear(at(20), guestPort, 1+vlan, igmp(routerAdvertisement, 20, 0, 0, 0, 0, 0, 0))
	}
	s.run(at(20), at(21))
	routers := slices.Sorted(slices.Values(s.Table().Routers[forward.Domain{}]))
	if held := len(s.port(guestPort).routers); held != maxRouters || !slices.Equal(routers, []forward.PortID{routerPort, guestPort}) {
		t.Errorf("%d entries, and the routers are %v", held, routers)
	}
}

func TestOneQuerySilencesTheQuerierForMinutesWhateverItAnnounces(t *testing.T) {
	s := newQuerier(1)
	s.asks(0, 10, newState(2), isGeneral)
	s.Hear(at(10), guestPort, 0, igmp(inet.IGMPQuery, 0xff, 0, 0, 0, 0, 0, 0, 7, 0xff, 0, 0))
	if got := fmt.Sprint(s.asks(10, 300, newState(2), isGeneral)); got != "[275]" {
		t.Errorf("it asks at %s", got)
	}
}

func TestAQuerierInAnotherVLANKeepsNoPortFlooded(t *testing.T) {
	s := listening()
	s.setPort(hostPort, Port{IsOpen: true, Carries: func(vlan ether.VLAN) bool { return vlan == 0 }})
	s.Hear(at(20), guestPort, 7, generalQuery)
	s.Lose(at(21), hostPort)
	s.Hear(at(22), routerPort, 0, generalQuery)
	if !s.getsAllGroups(at(31), hostPort) || s.getsAllGroups(at(32), hostPort) {
		t.Errorf("wrong at some point; at the end: %+v", s.Table())
	}
}

func TestAGuestsStormCausesFewQueriesAndTables(t *testing.T) {
	const seconds, perSecond = 15, 1000
	joinAndLeave := func(vlans int) func(*State, mono.Time, int) {
		return func(s *State, now mono.Time, i int) {
			s.Hear(now, guestPort, ether.VLAN(i%vlans), record(changeToExclude, groupNumber(100+i)))
			s.Hear(now, guestPort, ether.VLAN(i%vlans), record(changeToInclude, groupNumber(100+i)))
		}
	}
	for name, test := range map[string]struct {
		act func(s *State, now mono.Time, i int)
		// toOthers is how many queries a second a host in all VLANs may get.
		toOthers int
	}{
		"leaves":               {joinAndLeave(1), 14},
		"leaves in many VLANs": {joinAndLeave(4000), 320},
		"announcements":        {func(s *State, now mono.Time, _ int) { s.Welcome(now, guestPort) }, 1},
		"queries in many VLANs": {func(s *State, now mono.Time, i int) {
			s.Hear(now, guestPort, ether.VLAN(i%4000), generalQuery)
		}, 2},
	} {
		s := newQuerier(1)
		s.run(at(0), at(5))
		sent := map[forward.PortID]int{}
		tables := 0
		for i := range seconds * perSecond {
			now := at(5).Add(time.Duration(i) * time.Second / perSecond)
			test.act(s, now, i)
			sent[forward.NoPort] += len(s.Queries(now, everyVLAN))
			for _, query := range s.PortQueries(now) {
				sent[query.Port]++
			}
			if s.Advance(now) {
				tables++
			}
		}
		toOthers := sent[forward.NoPort] + sent[hostPort]
		if toOthers > test.toOthers*seconds || sent[guestPort] > 20*seconds+MaxGuestEntries || tables > 41*seconds || s.Table().FloodAll[hostPort] {
			t.Errorf("%s: in %d s, queries by port %v, %d tables, flooded %v", name, seconds, sent, tables, s.Table().FloodAll)
		}
	}
}

func TestAPortThatHadToMakeRoomIsFilteredAgain(t *testing.T) {
	const many = MaxEntries/2 + 100
	s := listening()
	join := func(now mono.Time, port forward.PortID, groups int) {
		s.Hear(now, routerPort, 0, generalQuery)
		for i := range groups {
			s.Hear(now, port, 0, record(modeIsExclude, groupNumber(100+i)))
		}
	}
	join(at(20), hostPort, many)
	join(at(20), idlePort, many-1)
	if got := s.Overflowing(at(20)); !slices.Equal(got, []forward.PortID{hostPort}) {
		t.Fatalf("%v overflow", got)
	}
	s.Forget(idlePort)
	join(at(145), hostPort, many)
	if got := s.Overflowing(at(290)); got != nil {
		t.Errorf("%v still overflow", got)
	}
}
