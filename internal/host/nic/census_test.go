package nic

import (
	"fmt"
	"slices"
	"testing"

	"bridged/internal/host/netdev"
)

// device is a link for censusOf. Its parent is the one beneath it, or a veth's peer.
type device struct {
	kind           string
	master, parent int
}

// censusOf numbers the devices from 1.
func censusOf(devices ...device) *Census {
	var all []*Interface
	for n, d := range devices {
		i := &Interface{Index: n + 1, Type: d.kind, MasterIndex: d.master, LowerIndex: d.parent}
		switch d.kind {
		case "tuntap":
			i.Kind = netdev.TAP
		case "veth":
			i.Kind = netdev.Veth
			i.PeerIndex = d.parent
			i.LowerIndex = 0
		}
		i.Name = fmt.Sprint(d.kind, i.Index)
		all = append(all, i)
	}
	return NewCensus(all...)
}

func TestALocalPortIsBridgedOutOnlyByWhatIsNoGuest(t *testing.T) {
	local, bridge := device{kind: "tuntap", master: 2}, device{kind: "bridge"}
	for name, test := range map[string]struct {
		devices []device
		isOut   bool
	}{
		"no bridge":         {[]device{{kind: "tuntap"}, {kind: "device"}}, false},
		"guests":            {[]device{local, bridge, {"tuntap", 2, 0}, {"veth", 2, 0}, {"dummy", 2, 0}}, false},
		"a VLAN of a guest": {[]device{local, bridge, {kind: "tuntap"}, {"vlan", 2, 3}}, false},
		"a VRF":             {[]device{local, {kind: "vrf"}, {"device", 2, 0}}, false},
		"a guest's firewall bridge": {
			[]device{local, bridge, {"veth", 2, 4}, {"veth", 5, 3}, bridge, {"tuntap", 5, 0}}, false,
		},
		"a NIC":           {[]device{local, bridge, {"device", 2, 0}}, true},
		"a bond":          {[]device{local, bridge, {"bond", 2, 0}}, true},
		"a tunnel":        {[]device{local, bridge, {"vxlan", 2, 0}}, true},
		"a VLAN of a NIC": {[]device{local, bridge, {kind: "device"}, {"vlan", 2, 3}}, true},
		"a NIC behind a second bridge": {
			[]device{local, bridge, {"veth", 2, 4}, {"veth", 5, 3}, bridge, {"device", 5, 0}}, true,
		},
		"a NIC beside one of its VLANs": {[]device{{kind: "tuntap"}, bridge, {"vlan", 2, 1}, {"device", 2, 0}}, true},
	} {
		if isOut := censusOf(test.devices...).ByIndex(1).BridgesOut(); isOut != test.isOut {
			t.Errorf("%s: it is bridged out: %v", name, isOut)
		}
	}
}

func TestAnInterfaceRestsOnThePortsBeneathIt(t *testing.T) {
	// A VLAN of a bond, whose member is a macvlan of a NIC.
	c := censusOf(device{kind: "vlan", parent: 2}, device{kind: "bond"}, device{"macvlan", 2, 4}, device{kind: "device"})
	top, card := c.ByIndex(1), c.ByIndex(4)
	isCard, isNone := func(name string) bool { return name == card.Name }, func(string) bool { return false }
	if top.RestsOn(isCard, 0) != card || top.RestsOn(isNone, card.Index) != card || top.RestsOn(isNone, 0) != nil {
		t.Error("it rests on the NIC if, and only if, that is a port or the local port")
	}
	if above := card.WithAllAbove(); !slices.Equal(above, []int{4, 3, 2, 1}) {
		t.Errorf("the NIC and all above it are %v", above)
	}
}

func TestTunnelsInARingAreFollowedOnce(t *testing.T) {
	c := censusOf(device{kind: "vxlan", parent: 2}, device{kind: "vxlan", parent: 1})
	if use, _ := c.ByIndex(2).Use(nil); use.What != "vxlan1 on top of it" {
		t.Errorf("its use is %+v", use)
	}
}
