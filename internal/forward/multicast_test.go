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
