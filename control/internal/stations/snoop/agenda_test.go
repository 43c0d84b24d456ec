package snoop

import (
	"fmt"
	"iter"
	"maps"
	"net/netip"
	"slices"
	"testing"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

// The ports of the tests. All but the uplink are edges.
const (
	routerPort forward.PortID = 1 + iota
	hostPort
	idlePort
	guestPort
	uplinkPort
)

type fakePorts map[forward.PortID]Port

func (f fakePorts) Open() iter.Seq[forward.PortID]  { return slices.Values(slices.Sorted(maps.Keys(f))) }
func (f fakePorts) Describe(id forward.PortID) Port { return f[id] }

func everyVLAN(ether.VLAN) bool { return true }

func newState(id ether.Addr) *State {
	ports := fakePorts{}
	for port := range uplinkPort + 1 {
		ports[port] = Port{IsOpen: true, IsGuest: port == guestPort, TakesAll: port == uplinkPort, Carries: everyVLAN}
	}
	return New(id, ports)
}

func (s *State) setPort(id forward.PortID, port Port) { s.access.(fakePorts)[id] = port }

// asHostsRead parses a query of the daemon's whatever its MAC destination.
func asHostsRead(frame []byte) message {
	packet, _ := inet.Parse(frame)
	_, destination := packet.Endpoints(frame)
	m, _ := parse(slices.Concat(ether.AppendHeader(nil, groupAddress(destination), ether.Source(frame), ether.TypeOf(frame)), frame[ether.HeaderLen:]))
	return m
}

// run follows the deadlines for a time, and returns the queries. Those for the whole network have forward.NoPort.
func (s *State) run(from, to mono.Time) (sent []PortQuery) {
	for now := from; now <= to; now = max(s.Deadline(), now.Add(time.Millisecond)) {
		for _, query := range s.Queries(now, everyVLAN) {
			sent = append(sent, PortQuery{Port: forward.NoPort, Query: query})
		}
		sent = append(sent, s.PortQueries(now)...)
		s.Advance(now)
	}
	return sent
}

// describe lists a port's IGMP queries by group, or as "proxy" and "querier".
func describe(queries []PortQuery, port forward.PortID) string {
	var words []string
	for _, query := range queries {
		packet, _ := inet.Parse(query.Frame)
		switch subject := packet.Subject(query.Frame); {
		case query.Port != port || packet.IsV6:
		case subject.IsMulticast():
			words = append(words, subject.String())
		case ether.Destination(query.Frame) == ether.Broadcast:
			words = append(words, "proxy")
		default:
			words = append(words, "querier")
		}
	}
	return fmt.Sprint(words)
}

func record(kind byte, group netip.Addr, sources ...byte) []byte {
	return igmp(slices.Concat([]byte{inet.IGMPv3Report, 0, 0, 0, 0, 0, 0, 1, kind, 0, 0, byte(len(sources) / 4)}, group.AsSlice(), sources)...)
}

func groupNumber(n int) netip.Addr {
	return netip.AddrFrom4([4]byte{239, byte(n >> 16), byte(n >> 8), byte(n)})
}

// listening has heard a querier, and a listener on the host port.
func listening() *State {
	s := newState(1)
	s.Hear(at(0), routerPort, 0, generalQuery)
	s.Hear(at(0), hostPort, 0, record(changeToExclude, group.Address))
	s.run(at(0), at(20))
	return s
}

func (s *State) hasListener() bool { return slices.Contains(s.Table().Listeners[group], hostPort) }

func TestAPortIsAskedBeforeItsListenerIsForgotten(t *testing.T) {
	slowQuery := igmp(inet.IGMPQuery, 0xff, 0, 0, 0, 0, 0, 0, 7, 0xff, 0, 0)
	for name, test := range map[string]struct {
		from  forward.PortID
		frame []byte
		asked int
	}{
		"a leave":                        {hostPort, igmp(inet.IGMPLeave, 0, 0, 0, 239, 0, 0, 1), 20},
		"a leave of a source":            {hostPort, record(blockOldSources, group.Address, 192, 0, 2, 9), 20},
		"a query that allows 53 minutes": {guestPort, slowQuery, 260},
	} {
		for _, isAnswered := range []bool{false, true} {
			s := listening()
			s.Hear(at(20), test.from, 0, test.frame)
			sent := s.run(at(20), at(test.asked+2))
			if got := describe(sent, hostPort); got != "[239.0.0.1 239.0.0.1]" || len(sent) != 2 || !s.hasListener() {
				t.Errorf("%s: the port gets %s of %d queries, and the table is %+v", name, got, len(sent), s.Table())
			}
			if isAnswered {
				s.Hear(at(test.asked+2), hostPort, 0, record(modeIsExclude, group.Address))
			}
			s.run(at(test.asked+2), at(test.asked+4))
			if s.hasListener() != isAnswered {
				t.Errorf("%s, answered %v: %+v", name, isAnswered, s.Table())
			}
		}
	}
}

func TestAQueriersFirstQueryIsRepeatedToTheHosts(t *testing.T) {
	s := newState(1)
	s.Hear(at(0), guestPort, 0, generalQuery)
	s.Hear(at(0), guestPort, 0, generalQuery)
	sent := s.run(at(0), at(5))
	if got := describe(sent, hostPort) + describe(sent, guestPort) + describe(sent, uplinkPort); got != "[proxy][][]" {
		t.Errorf("the ports get %s", got)
	}
}

func TestWhatFollowsAnOpeningOrATopologyChange(t *testing.T) {
	ownQuerier := func() *State {
		s := newQuerier(1)
		s.run(at(0), at(20))
		return s
	}
	anotherDaemon := func() *State {
		s := newState(2)
		newQuerier(1).asks(0, 20, s, isGeneral)
		s.run(at(19), at(20))
		return s
	}
	for name, test := range map[string]struct {
		start func() *State
		want  string
	}{
		"a router":       {listening, "[][proxy][proxy][proxy]"},
		"this daemon":    {ownQuerier, "[proxy querier][proxy querier][proxy][proxy querier]"},
		"another daemon": {anotherDaemon, "[proxy querier][proxy querier][proxy][proxy querier]"},
	} {
		for _, isChange := range []bool{false, true} {
			s := test.start()
			for port := range uplinkPort + 1 {
				if isChange {
					s.HearChange(at(20))
				} else {
					s.Welcome(at(20), port)
				}
			}
			sent := s.run(at(20), at(21))
			got := describe(sent, routerPort) + describe(sent, hostPort) + describe(sent, guestPort) + describe(sent, uplinkPort)
			if got != test.want || s.Table().FloodAll[hostPort] == isChange {
				t.Errorf("with %s as the querier, change %v: the ports get %s, and %v get all groups", name, isChange, got, s.Table().FloodAll)
			}
		}
	}
}

func TestAnOpeningIsAskedTwice(t *testing.T) {
	s := listening()
	s.Welcome(at(20), uplinkPort)
	if got := describe(s.run(at(20), at(21)), uplinkPort) + describe(s.run(at(21), at(60)), uplinkPort); got != "[proxy][proxy]" {
		t.Errorf("it gets %s", got)
	}
}

func TestADaemonThatStandsInDoesNotSilenceTheQuerier(t *testing.T) {
	for id := range ether.Addr(20) {
		querier, other := newQuerier(100), newState(id)
		querier.asks(0, 20, other, isGeneral)
		other.Welcome(at(20), uplinkPort)
		for _, query := range other.run(at(20), at(21)) {
			querier.Hear(at(20), uplinkPort, 0, query.Frame)
		}
		if got := fmt.Sprint(querier.asks(20, 40, other, isGeneral)); got != "[33]" {
			t.Errorf("beside %v it asks at %s", id, got)
		}
	}
}

func TestQueriesWithoutAnAddressCountOnlyIfTheyKeepComing(t *testing.T) {
	anonymous := question{response: defaultResponse}.from(2, noAddressV4).Frame
	for name, test := range map[string]struct {
		heard []int
		want  string
	}{
		"one":                        {[]int{50}, "[1 33 158 283 408 533]"},
		"two for one change":         {[]int{50, 60}, "[1 33 158 283 408 533]"},
		"one just before ours":       {[]int{150}, "[1 33 184 309 434 559]"},
		"a querier that has started": {[]int{150, 181, 306}, "[1 33 571]"},
	} {
		s := newQuerier(1)
		var asked []int
		for second := range 600 {
			if slices.Contains(test.heard, second) {
				s.Hear(at(second), guestPort, 0, anonymous)
			}
			asked = append(asked, s.asks(second, second+1, newState(2), isGeneral)...)
		}
		if got := fmt.Sprint(asked); got != test.want {
			t.Errorf("%s: it asks at %s, want %s", name, got, test.want)
		}
	}
}

func TestNoGuestStartsTheFilteringBeforeTheHostsAreAsked(t *testing.T) {
	hasty := question{response: minResponse}
	for name, test := range map[string]struct {
		sender    ether.Addr
		otherLANs ether.VLAN
	}{
		"from a daemon's address":    {sender: ownPrefix | 1},
		"from this daemon's address": {sender: newState(1).sender},
		"after many other queriers":  {sender: 2, otherLANs: secondingBurst},
	} {
		s := newState(1)
		s.setPort(hostPort, Port{IsOpen: true, Carries: func(vlan ether.VLAN) bool { return vlan == 0 }})
		for vlan := range test.otherLANs {
			s.Hear(at(20), guestPort, vlan+1, generalQuery)
		}
		s.Hear(at(20), guestPort, 0, hasty.from(test.sender, lowlyV4).Frame)
		var sent []PortQuery
		for second := 20; second < 40 && !s.Table().Queried[forward.Domain{}]; second++ {
			sent = append(sent, s.run(at(second), at(second+1))...)
		}
		if got, filters := describe(sent, hostPort), s.Table().Queried[forward.Domain{}]; got == "[]" || !filters {
			t.Errorf("%s: the host gets %s, and filtering is %v", name, got, filters)
		}
	}
}
