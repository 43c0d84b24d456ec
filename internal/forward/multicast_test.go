package forward

import (
	"slices"
	"testing"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

func TestNoListenerHearsAnothersReport(t *testing.T) {
	const router, listener = 1, 2
	m := &Multicast{Queried: map[Domain]bool{{}: true}, Routers: map[Domain][]PortID{{}: {router}}}
	group, allHosts, mDNS := []byte{239, 0, 0, 1}, []byte{224, 0, 0, 1}, []byte{224, 0, 0, 251}
	for name, test := range map[string]struct {
		address   ether.Addr
		to, about []byte
		isKept    bool
	}{
		"as hosts send it":        {0x0100_5e00_0001, group, group, true},
		"to all hosts":            {0x0100_5e00_0001, allHosts, group, true},
		"as a broadcast":          {ether.Broadcast, group, group, true},
		"for a group that floods": {0x0100_5e00_00fb, mDNS, mDNS, false},
	} {
		header := []byte{0x45, 0, 0, 28, 0, 0, 0, 0, 1, byte(inet.IGMP), 0, 0, 192, 0, 2, 1}
		v := Verdict{Frame: slices.Concat(ether.AppendHeader(nil, test.address, 2, ether.TypeIPv4), header, test.to, []byte{inet.IGMPv2Report, 0, 0, 0}, test.about)}
		got := m.audience(&v)
		if !got.includes(router) || got.includes(listener) == test.isKept || v.Notice != NoticeMulticast {
			t.Errorf("%s: it goes to %+v, with notice %v", name, got, v.Notice)
		}
	}
}

func TestIGMPAndMLDInFragmentsAreDropped(t *testing.T) {
	const first, last = 1, 8
	v4 := func(protocol inet.Protocol, flags, offset byte) []byte {
		header := []byte{0x45, 0, 0, 28, 0, 0, flags, offset, 1, byte(protocol), 0, 0, 192, 0, 2, 1, 239, 0, 0, 1}
		return slices.Concat(ether.AppendHeader(nil, 0x0100_5e00_0001, near, ether.TypeIPv4), header, []byte{inet.IGMPv2Report, 0, 0, 0, 239, 0, 0, 1})
	}
	v6 := func(next inet.Protocol, place byte, body ...byte) []byte {
		header := []byte{0x60, 0, 0, 0, 0, byte(8 + len(body)), byte(inet.Fragment), 1}
		fragment := []byte{byte(next), 0, 0, place, 0, 0, 0, 1}
		return slices.Concat(ether.AppendHeader(nil, 0x3333_0000_0001, near, ether.TypeIPv6), header, make([]byte, 32), fragment, body, make([]byte, 8))
	}
	const options, echo = 60, 128
	for name, test := range map[string]struct {
		frame []byte
		want  Reason
	}{
		"whole IGMP":               {v4(inet.IGMP, 0x40, 0), NoDrop},
		"the start of IGMP":        {v4(inet.IGMP, 0x20, 0), Malformed},
		"the end of IGMP":          {v4(inet.IGMP, 0, 1), Malformed},
		"the start of UDP":         {v4(inet.UDP, 0x20, 0), NoDrop},
		"an MLD report":            {v6(inet.ICMPv6, first, inet.MLDv1Report), Malformed},
		"an MLD query in one":      {v6(inet.ICMPv6, 0, inet.MLDQuery), Malformed},
		"MLD behind options":       {v6(options, first, byte(inet.ICMPv6), 0, 0, 0, 0, 0, 0, 0, inet.MLDQuery), Malformed},
		"options that go on":       {v6(options, first, byte(inet.ICMPv6), 9, 0, 0, 0, 0, 0, 0), Malformed},
		"ICMPv6 without its type":  {v6(inet.ICMPv6, first), Malformed},
		"the start of a ping":      {v6(inet.ICMPv6, first, echo), NoDrop},
		"the end of a ping":        {v6(inet.ICMPv6, last, inet.MLDQuery), NoDrop},
		"the start of UDP in IPv6": {v6(inet.UDP, first, inet.MLDQuery), NoDrop},
	} {
		table, stations := triangle()
		table.Multicast = &Multicast{}
		var v Verdict
		table.Decide(stations, &Arrival{Bytes: test.frame}, &v)
		if v.Drop != test.want {
			t.Errorf("%s is dropped as %v, want %v", name, v.Drop, test.want)
		}
	}
}
