package snoop

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

// igmp returns a message with sound checksums.
func igmp(body ...byte) []byte {
	header := []byte{0x45, 0, 0, byte(inet.IPv4Len + len(body)), 0, 0, 0, 0, 1, byte(inet.IGMP), 0, 0, 192, 0, 2, 1, 224, 0, 0, 1}
	return sealed(slices.Concat(ether.AppendHeader(nil, 0x0100_5e00_0001, 2, ether.TypeIPv4), header, body))
}

// sealed puts a frame's checksums right.
func sealed(frame []byte) []byte {
	packet, _ := inet.Parse(frame)
	seal := func(b []byte, at int, initial uint16) {
		binary.BigEndian.PutUint16(b[at:], 0)
		binary.BigEndian.PutUint16(b[at:], ^inet.Sum(b, initial))
	}
	if body := packet.Payload(frame); packet.IsV6 {
		seal(body, 2, packet.PseudoSum(frame, len(body)))
	} else {
		seal(body, 2, 0)
		seal(frame[packet.Network:packet.Transport], 10, 0)
	}
	return frame
}

var (
	generalQuery = igmp(inet.IGMPQuery, 100, 0, 0, 0, 0, 0, 0)
	group        = forward.Group{Address: netip.MustParseAddr("239.0.0.1")}
)

func at(seconds int) mono.Time { return mono.Time(time.Duration(seconds) * time.Second) }

func (s *State) filters(now mono.Time) bool {
	s.Advance(now)
	return s.Table().Queried[forward.Domain{}]
}

func TestFilteringLastsFromTheAnswersToTheQueriersEnd(t *testing.T) {
	s := newState(1)
	s.Hear(at(0), 1, 0, generalQuery)
	s.Hear(at(1), 2, 0, igmp(inet.IGMPv2Report, 0, 0, 0, 239, 0, 0, 1))
	startsOnTime := !s.filters(at(9)) && s.filters(at(10))
	lasts := s.filters(at(254)) && len(s.Table().Listeners[group]) == 1
	if !startsOnTime || !lasts || s.filters(at(255)) {
		t.Errorf("wrong at some point; at the end: %+v", s.Table())
	}
}

func TestALeaveDoesNotCutOffAVersion1Host(t *testing.T) {
	s := newState(1)
	s.Hear(at(0), 1, 0, igmp(inet.IGMPv1Report, 0, 0, 0, 239, 0, 0, 1))
	for port := range forward.PortID(3) {
		s.Hear(at(0), port, 0, igmp(inet.IGMPv2Report, 0, 0, 0, 239, 0, 0, 1))
		s.Hear(at(1), port, 0, igmp(inet.IGMPLeave, 0, 0, 0, 239, 0, 0, 1))
	}
	s.Advance(at(5))
	if !slices.Equal(s.Table().Listeners[group], []forward.PortID{1}) {
		t.Errorf("got %+v", s.Table())
	}
}

func TestAQueryThatHostsWouldIgnoreStartsNoFiltering(t *testing.T) {
	const ip, igmpBody, mldBody = ether.HeaderLen, ether.HeaderLen + inet.IPv4Len, ether.HeaderLen + inet.IPv6Len + 8
	mldQuery := question{Domain: forward.Domain{IsV6: true}, response: time.Second}.mld(2)
	with := func(frame []byte, at int, value byte) []byte {
		changed := slices.Clone(frame)
		changed[at] = value
		return changed
	}
	for name, frame := range map[string][]byte{
		"sound IGMP":             generalQuery,
		"sound MLD":              mldQuery,
		"IGMP checksum":          with(generalQuery, igmpBody+1, 99),
		"IP checksum":            with(generalQuery, ip+4, 1),
		"ICMPv6 checksum":        with(mldQuery, mldBody+5, 1),
		"cut short":              sealed(with(generalQuery, ip+3, 60)),
		"of no version's length": igmp(inet.IGMPQuery, 100, 0, 0, 0, 0, 0, 0, 0, 0),
		"for all, with a source": igmp(inet.IGMPQuery, 100, 0, 0, 0, 0, 0, 0, 2, 125, 0, 1, 192, 0, 2, 9),
		"to another group":       sealed(with(with(generalQuery, ip+19, 2), 5, 2)),
		"to another MAC address": with(generalQuery, 5, 2),
		"from a group":           sealed(with(generalQuery, ip+12, 224)),
		"routed IGMP":            sealed(with(generalQuery, ip+8, 64)),
		"routed MLD":             with(mldQuery, ip+7, 64),
		"from a global address":  sealed(with(mldQuery, ip+8, 0x20)),
	} {
		s := newState(1)
		s.Hear(at(0), 1, 0, frame)
		s.Advance(at(20))
		if filters := len(s.Table().Queried) > 0; filters != strings.HasPrefix(name, "sound") {
			t.Errorf("%s: filtering is %v", name, filters)
		}
	}
}

func TestADamagedLeaveCutsNobodyOff(t *testing.T) {
	s := newState(1)
	s.Hear(at(0), 1, 0, igmp(inet.IGMPv2Report, 0, 0, 0, 239, 0, 0, 1))
	leave := igmp(inet.IGMPLeave, 0, 0, 0, 239, 0, 0, 1)
	leave[len(leave)-5]++
	refusal := s.Hear(at(1), 1, 0, leave)
	s.Advance(at(10))
	if refusal != forward.Malformed || len(s.Table().Listeners[group]) != 1 {
		t.Errorf("got %v and %+v", refusal, s.Table())
	}
}

func (s *State) getsAllGroups(now mono.Time, port forward.PortID) bool {
	s.Advance(now)
	return s.Table().FloodAll[port]
}

func TestAfterALossAPortGetsAllUntilTheNextQueryIsAnswered(t *testing.T) {
	s := newState(1)
	s.Hear(at(0), 1, 0, generalQuery)
	s.Lose(at(5), 2)
	before := s.getsAllGroups(at(6), 2) && s.getsAllGroups(at(124), 2) && !s.getsAllGroups(at(124), 3)
	s.Hear(at(125), 1, 0, generalQuery)
	if !before || !s.getsAllGroups(at(134), 2) || s.getsAllGroups(at(135), 2) {
		t.Errorf("wrong at some point; at the end: %+v", s.Table())
	}
}

func TestANewPortIsAskedInTheQueriersVersion(t *testing.T) {
	s := newState(1)
	s.setPort(2, Port{IsOpen: true, Carries: func(vlan ether.VLAN) bool { return vlan == 7 }})
	welcome := func(now mono.Time, port forward.PortID) []PortQuery {
		s.Welcome(now, port)
		return s.PortQueries(now)
	}
	if queries := welcome(at(0), 2); queries != nil {
		t.Errorf("without a querier it is asked %x", queries)
	}
	s.Hear(at(0), 1, 0, generalQuery)
	s.Hear(at(0), 1, 7, generalQuery)
	s.PortQueries(at(0))
	queries := welcome(at(20), 2)
	if len(queries) != 1 || queries[0].VLAN != 7 {
		t.Fatalf("it is asked %x", queries)
	}
	if asked := asHostsRead(queries[0].Frame); *asked.general != (query{response: time.Second, interval: defaultInterval, dialect: dialect{isOld: true}}) {
		t.Errorf("it is asked %+v", asked.general)
	}
	if !s.getsAllGroups(at(21), 2) || s.getsAllGroups(at(22), 2) || describe(welcome(at(30), 1), 1) != "[]" {
		t.Errorf("wrong at some point; at the end: %+v", s.Table())
	}
}

func TestManyJoinsMakeFewTables(t *testing.T) {
	const joins = 16000
	s, entries := newState(1), 0
	for i := range joins {
		now := mono.Time(time.Duration(i) * 10 * time.Microsecond)
		s.Hear(now, 2, 0, igmp(inet.IGMPv2Report, 0, 0, 0, 239, 0, byte(i>>8), byte(i)))
		if s.Advance(now) {
			entries += len(s.Table().Listeners)
		}
	}
	s.Advance(s.Deadline())
	if entries > 5*joins || len(s.Table().Listeners) != joins {
		t.Errorf("%d entries were written, and %d are there", entries, len(s.Table().Listeners))
	}
}

func FuzzHear(f *testing.F) {
	f.Add(generalQuery)
	f.Add(igmp(inet.IGMPv3Report, 0, 0, 0, 0, 0, 0, 1, changeToExclude, 0, 0, 0, 239, 0, 0, 1))
	f.Add(slices.Concat(ether.AppendHeader(nil, 0x3333_0000_0016, 2, ether.TypeIPv6), []byte{0x60, 0, 0, 0, 0, 28, byte(inet.ICMPv6), 1}, make([]byte, 32),
		[]byte{inet.MLDv2Report, 0, 0, 0, 0, 0, 0, 1, modeIsExclude, 0, 0, 0, 0xff, 5}, make([]byte, 14)))
	f.Fuzz(func(t *testing.T, frame []byte) {
		if s := newState(1); len(frame) >= ether.HeaderLen {
			// A fuzzer would not find the checksums.
			if packet, isIP := inet.Parse(frame); isIP && len(packet.Payload(frame)) >= 4 {
				frame = sealed(slices.Clone(frame))
			}
			s.Hear(0, 1, 0, frame)
			for joined := range s.port(1).listeners {
				if !inet.IsSnooped(joined.Address) {
					t.Errorf("joined %v", joined.Address)
				}
			}
		}
	})
}
