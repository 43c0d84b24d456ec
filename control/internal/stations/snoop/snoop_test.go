package snoop

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

func igmp(body ...byte) []byte {
	return slices.Concat(ether.AppendHeader(nil, 0x0100_5e00_0001, 2, ether.TypeIPv4),
		[]byte{0x45, 0, 0, byte(inet.IPv4Len + len(body)), 0, 0, 0, 0, 1, byte(inet.IGMP), 0, 0, 192, 0, 2, 1, 224, 0, 0, 1}, body)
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
	s := New()
	s.Hear(at(0), 1, 0, generalQuery)
	s.Hear(at(1), 2, 0, igmp(inet.IGMPv2Report, 0, 0, 0, 239, 0, 0, 1))
	startsOnTime := !s.filters(at(9)) && s.filters(at(10))
	lasts := s.filters(at(254)) && len(s.Table().Listeners[group]) == 1
	if !startsOnTime || !lasts || s.filters(at(255)) {
		t.Errorf("wrong at some point; at the end: %+v", s.Table())
	}
}

func TestALeaveDoesNotCutOffAVersion1Host(t *testing.T) {
	s := New()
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

func TestAFullTableFloods(t *testing.T) {
	s := New()
	s.Hear(at(0), 1, 0, generalQuery)
	for i := range MaxEntries + 1 {
		if i == MaxEntries && !s.filters(at(20)) {
			t.Error("floods too early")
		}
		s.Hear(at(20), 2, 0, igmp(inet.IGMPv2Report, 0, 0, 0, 239, 0, byte(i>>8), byte(i)))
	}
	if s.filters(at(21)) || len(s.listeners) != MaxEntries {
		t.Errorf("filters with %d listeners", len(s.listeners))
	}
}

func FuzzHear(f *testing.F) {
	f.Add(generalQuery)
	f.Add(igmp(inet.IGMPv3Report, 0, 0, 0, 0, 0, 0, 1, changeToExclude, 0, 0, 0, 239, 0, 0, 1))
	f.Add(slices.Concat(ether.AppendHeader(nil, 0x3333_0000_0016, 2, ether.TypeIPv6), []byte{0x60, 0, 0, 0, 0, 28, byte(inet.ICMPv6), 1}, make([]byte, 32),
		[]byte{inet.MLDv2Report, 0, 0, 0, 0, 0, 0, 1, modeIsExclude, 0, 0, 0, 0xff, 5}, make([]byte, 14)))
	f.Fuzz(func(t *testing.T, frame []byte) {
		if s := New(); len(frame) >= ether.HeaderLen {
			s.Hear(0, 1, 0, frame)
			for joined := range s.listeners {
				if !inet.IsSnooped(joined.Address) {
					t.Errorf("joined %v", joined.Address)
				}
			}
		}
	})
}
