package identity

import (
	"testing"

	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

const first, second ether.Addr = 0x00163e000001, 0x00163e000002

func device(address, burnedIn ether.Addr) *nic.Interface {
	return &nic.Interface{Device: netdev.Device{Address: address}, BurnedIn: burnedIn}
}

func TestWhereTheIDComesFrom(t *testing.T) {
	eth0, eth1, bond, veth := device(first, first), device(second, second), device(second, 0), device(0x000000000002, 0)
	all := []*nic.Interface{veth, bond, eth1, eth0}
	for name, c := range map[string]struct {
		set, recalled ether.Addr
		ports         []*nic.Interface
		want          ether.Addr
	}{
		"the settings":           {set: 4, recalled: 6, ports: all, want: 4},
		"the last daemon":        {recalled: 6, ports: all, want: 6},
		"not a damaged file":     {recalled: ether.Broadcast, ports: all, want: first},
		"the lowest NIC":         {ports: all, want: first},
		"a bond with a NIC's":    {ports: []*nic.Interface{veth, bond}, want: second},
		"the box and the socket": {ports: []*nic.Interface{veth}, want: 0xfe8fec688320},
	} {
		if got := New(c.set, c.recalled, all, c.ports, "/run/a").ID; got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestDaemonsOfABoxWithoutNICsDifferByTheirSockets(t *testing.T) {
	idAt := func(socket string, veth ether.Addr) ether.Addr {
		ports := []*nic.Interface{device(veth, 0)}
		return New(0, 0, ports, ports, socket).ID
	}
	if a, rebooted, b := idAt("/run/a", 2), idAt("/run/a", 4), idAt("/run/b", 2); a != rebooted || a == b || !a.IsStation() {
		t.Errorf("one has %v, and after a reboot %v; the other has %v", a, rebooted, b)
	}
}

// Another address after an upgrade would cost the box its DHCP lease.
func TestTheLocalPortsAddressesAreThoseOfTheLastRelease(t *testing.T) {
	if local, inner := LocalAddress(first), InnerAddress(first); local != 0x2ab5b91bfb0f || inner != 0xce7b14e7fc1f {
		t.Errorf("they are %v and %v", local, inner)
	}
}
