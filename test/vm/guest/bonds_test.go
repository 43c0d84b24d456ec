package guest

import (
	"github.com/vishvananda/netlink"

	"bridged/internal/demo/lab"
)

// lacpInUse is the state of a member that is in sync, collecting and distributing.
const lacpInUse = 0x38

func bond(mode string) stacking {
	return func(int) []string {
		return []string{"link add upper type bond miimon 100 mode " + mode, "link set nic1 down", "link set nic2 down", "link set nic1 master upper", "link set nic2 master upper"}
	}
}

// waitForBonds waits until each box's upper device, if it is a bond, has chosen its members for good.
// It carries frames seconds before that, and then loses some as it chooses again.
func (r *rig) waitForBonds(boxes ...*lab.Namespace) {
	r.Helper()
	for _, box := range boxes {
		upper, isBond := try(box.Interface("upper").Link()).In(r).(*netlink.Bond)
		if !isBond {
			continue
		}
		until(r, "a settled bond in "+box.Name, func() ([]netlink.BondSlave, bool) {
			first := r.bondMember(box, "nic1")
			second := r.bondMember(box, "nic2")
			return []netlink.BondSlave{first, second}, isSettled(upper.Mode, first, second)
		})
	}
}

func (r *rig) bondMember(box *lab.Namespace, name string) netlink.BondSlave {
	r.Helper()
	return *try(box.Interface(name).Link()).In(r).Attrs().Slave.(*netlink.BondSlave)
}

func isSettled(mode netlink.BondMode, first, second netlink.BondSlave) bool {
	if mode == netlink.BOND_MODE_802_3AD {
		return isAggregated(first) && isAggregated(second)
	}
	return first.State == netlink.BondStateActive && second.MiiStatus == netlink.BondLinkUp
}

func isAggregated(member netlink.BondSlave) bool {
	atBothEnds := uint16(member.AdActorOperPortState) & member.AdPartnerOperPortState
	return atBothEnds&lacpInUse == lacpInUse
}
