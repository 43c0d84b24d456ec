package nic

import (
	"net/netip"
	"testing"
)

func TestWhatCountsAsAUseOfTheBoxs(t *testing.T) {
	static := []Address{{Prefix: netip.MustParsePrefix("192.0.2.1/24"), IsPermanent: true}}
	advertised := []Address{{Prefix: netip.MustParsePrefix("2001:db8::1/64")}}
	for name, test := range map[string]struct {
		port    Interface
		other   Interface
		routes  RouteCount
		what    string
		isVital bool
	}{
		"nothing":               {},
		"an address":            {port: Interface{Addresses: static}, what: "the address 192.0.2.1/24", isVital: true},
		"a router's address":    {port: Interface{Addresses: advertised}, what: "the address 2001:db8::1/64", isVital: true},
		"a guest's router":      {port: Interface{Addresses: advertised, IsGuest: true}, routes: RouteCount{Advertised: 1}},
		"a master":              {port: Interface{MasterIndex: 2}, what: "a place in the bridge or bond other", isVital: true},
		"PPPoE":                 {port: Interface{HasPPPoE: true}, what: "a PPPoE session", isVital: true},
		"an idle VLAN":          {other: Interface{LowerIndex: 1}, what: "other on top of it"},
		"a VLAN in use":         {other: Interface{LowerIndex: 1, Addresses: static}, what: "other on top of it, with the address 192.0.2.1/24", isVital: true},
		"a default route":       {routes: RouteCount{Gatewayless: 1}, what: "routes of this box"},
		"DHCP without a server": {port: Interface{HasFallback: true}, routes: RouteCount{Gatewayless: 1}},
	} {
		test.port.Index = 1
		test.other.Index = 2
		test.other.Name = "other"
		use, used := NewCensus(&test.port, &test.other).ByIndex(1).Use(Routes{1: test.routes})
		if used != (test.what != "") || use.What != test.what || use.Vital != test.isVital {
			t.Errorf("%s: %+v, %v", name, use, used)
		}
	}
}
