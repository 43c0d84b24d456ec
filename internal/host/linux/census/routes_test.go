package census

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"bridged/internal/host/nic"
)

func TestWhichRoutesCount(t *testing.T) {
	static := unix.RtMsg{Family: unix.AF_INET, Protocol: unix.RTPROT_BOOT, Type: unix.RTN_UNICAST}
	onLink, ofAnAddress, blackhole := static, static, static
	onLink.Scope = unix.RT_SCOPE_LINK
	ofAnAddress.Protocol = unix.RTPROT_KERNEL
	blackhole.Type = unix.RTN_BLACKHOLE
	ipv6 := func(protocol uint8) unix.RtMsg {
		return unix.RtMsg{Family: unix.AF_INET6, Protocol: protocol, Type: unix.RTN_UNICAST}
	}
	for name, test := range map[string]struct {
		header unix.RtMsg
		to     string
		want   nic.RouteCount
	}{
		"a default route":       {static, "", nic.RouteCount{Plain: 1}},
		"one without a gateway": {onLink, "", nic.RouteCount{Gatewayless: 1}},
		"multicast":             {onLink, "224.0.0.0/4", nic.RouteCount{Gatewayless: 1}},
		"a network on the link": {onLink, "192.0.2.0/24", nic.RouteCount{Plain: 1}},
		"an address's own":      {ofAnAddress, "192.0.2.0/24", nic.RouteCount{}},
		"a blackhole":           {blackhole, "192.0.2.0/24", nic.RouteCount{}},
		"a router's":            {ipv6(unix.RTPROT_RA), "", nic.RouteCount{Advertised: 1}},
		"a prefix":              {ipv6(unix.RTPROT_KERNEL), "2001:db8::/64", nic.RouteCount{Prefixes: 1}},
		"link-local":            {ipv6(unix.RTPROT_KERNEL), "fe80::/64", nic.RouteCount{}},
	} {
		attributes := nl.NewRtAttr(unix.RTA_OIF, nl.Uint32Attr(7)).Serialize()
		if test.to != "" {
			to := netip.MustParsePrefix(test.to)
			test.header.Dst_len = uint8(to.Bits())
			attributes = append(attributes, nl.NewRtAttr(unix.RTA_DST, to.Addr().AsSlice()).Serialize()...)
		}
		routed := nic.Routes{}
		header := nl.RtMsg{RtMsg: test.header}
		eachExit(slices.Concat(header.Serialize(), attributes), func(index int, one nic.RouteCount) { routed[index] = sum(routed[index], one) })
		if routed[7] != test.want {
			t.Errorf("%s counts as %+v", name, routed)
		}
	}
}
