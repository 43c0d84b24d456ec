package guest

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/safchain/ethtool"
	"github.com/vishvananda/netlink"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/test/lab/netconf"
)

// cableEnd returns a NIC of the machine. One that an earlier test took comes back when its namespace has gone.
func (r *rig) cableEnd(cable int, end rune) (found netlink.Link) {
	r.Helper()
	address := fmt.Sprintf("52:54:00:00:%02x:0%c", cable, end)
	until(r, "the NIC "+address, func() (int, bool) {
		links, _ := netlink.LinkList() // a list that was interrupted is asked for again
		for _, link := range links {
			if link.Attrs().PermHWAddr.String() == address {
				found = link
			}
		}
		return len(links), found != nil
	})
	return found
}

// offloadsAtBoot are those of each NIC that a test has taken, by its permanent address.
var offloadsAtBoot = map[string]map[string]bool{}

// refresh undoes what an earlier test did to a NIC's offloads, which outlast its namespace.
func (r *rig) refresh(nic *netlink.LinkAttrs) {
	tool := try(ethtool.NewEthtool()).In(r)
	defer tool.Close()
	address := nic.PermHWAddr.String()
	offloads := try(tool.Features(nic.Name)).In(r)
	if offloadsAtBoot[address] == nil {
		offloadsAtBoot[address] = offloads
	}
	for offload, wasOn := range offloadsAtBoot[address] {
		if offloads[offload] != wasOn {
			r.OK(tool.Change(nic.Name, map[string]bool{offload: wasOn}))
		}
	}
	r.OK(os.WriteFile("/sys/class/net/"+nic.Name+"/gro_flush_timeout", []byte("0"), 0))
}

// moveNIC makes a NIC of the machine an interface of a box.
func (r *rig) moveNIC(nic netlink.Link, to lab.Interface, mtu int) error {
	r.refresh(nic.Attrs())
	box := try(os.Open(to.Box.Path())).In(r)
	defer box.Close()
	const passing = "passing"
	if err := errors.Join(netlink.LinkSetName(nic, passing), netlink.LinkSetNsFd(nic, int(box.Fd()))); err != nil {
		return err
	}
	return netconf.IP(to.Box, fmt.Sprintf("link set %s name %s address %v mtu %d", passing, to.Name, to.Address, mtu))
}

// useNICs makes the lab's next cables those of the machine, and returns the number of the cable at an interface.
func (r *rig) useNICs() map[lab.Interface]int {
	numbers := map[lab.Interface]int{}
	r.NICs = func(a, b lab.Interface, mtu int) error {
		cable := len(numbers)/2 + 1
		numbers[a] = cable
		numbers[b] = cable
		return errors.Join(r.moveNIC(r.cableEnd(cable, 'a'), a, mtu), r.moveNIC(r.cableEnd(cable, 'b'), b, mtu))
	}
	return numbers
}

// settleWithEveryCable is Settle for NICs, whose carriers come seconds late, and one by one.
// Settle alone passes over a port that has none yet.
func (r *rig) settleWithEveryCable() {
	r.Helper()
	isDown := func(port api.Port) bool { return port.Kind == api.KindDown }
	for _, bridge := range r.Bridges {
		until(r, "a carrier on each port of "+bridge.Name, func() ([]api.Port, bool) {
			ports := try(lab.Ask(bridge.Daemon, rpc.GetPorts)).In(r).Ports
			return ports, !slices.ContainsFunc(ports, isDown)
		})
	}
	r.OK(r.Settle())
}

// cut has the host pull a cable, and returns what plugs it in again.
func (r *rig) cut(cable int) (mend func()) {
	ask := func(state string) {
		fmt.Printf("@@cable %d %s\n", cable, state)
		try(bufio.NewReader(os.Stdin).ReadString('\n')).In(r)
	}
	ask("off")
	r.Cleanup(func() { ask("on") })
	return func() { ask("on") }
}
