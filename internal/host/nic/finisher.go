package nic

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// Finisher is a TAP device that has only the offloads which the offload header can
// describe. A port's doubtful frames are sent out through it, so the kernel does
// all other work that is left in them. It ends with the process.
type Finisher struct {
	Index int
	// Queues are the descriptors from which the frames are read.
	Queues []int
	// DropsSeen is for the owner to note the device's counter in.
	DropsSeen uint64
}

const (
	// finisherFrames is how many frames can wait in a finisher; half as many in each of several queues.
	finisherFrames = 2048
	// The kernel puts no MTU on diverted frames, and below 1280 IPv6 keeps off a device.
	finisherMTU = 68
)

// NeedsFinisher is false for hardware whose super-frames can only come from the
// kernel's own merging, if the offload header has a type for all of those.
func (i *Interface) NeedsFinisher() bool {
	return !i.IsHardware() || !KernelDescribesUDP()
}

// DescribesUDP reports whether UDP can do without the finisher, which is slower than a ring.
// A veth's peer never leaves UFO to it, so that only SCTP can hide in its UDP.
func (i *Interface) DescribesUDP() bool {
	return i.link.Type() == "veth" && KernelDescribesUDP() && !KernelHasSCTP()
}

// NewFinisher makes the interface's finisher, if frames can be diverted to one. None are yet.
func (c *Claim) NewFinisher(queues int) (*Finisher, error) {
	f := &Finisher{}
	err := f.setUp(c.index, queues)
	if err == nil {
		err = c.tryDiverting(f)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *Finisher) setUp(index, queues int) error {
	flags, length := uint16(0), finisherFrames
	if queues > 1 {
		flags = unix.IFF_MULTI_QUEUE
		length = finisherFrames / 2
	}
	fd, name, err := openTap(fmt.Sprint("bridged-", index), flags|unix.IFF_TUN_EXCL)
	if errors.Is(err, unix.EBUSY) || errors.Is(err, unix.EINVAL) { // the last one is still closing, or the name is too long
		fd, name, err = openTap("bridged-x%d", flags|unix.IFF_TUN_EXCL)
	}
	if err != nil {
		return err
	}
	f.Queues = []int{fd}
	for len(f.Queues) < queues {
		further, _, err := openTap(name, flags)
		if err != nil {
			return err
		}
		f.Queues = append(f.Queues, further)
	}
	offloads := tapOffloads
	if KernelDescribesUDP() {
		offloads |= unix.TUN_F_USO4 | unix.TUN_F_USO6
	}
	// It has Ethernet headers, but under this type neither patterns nor network managers take it.
	if err := errors.Join(unix.IoctlSetInt(fd, unix.TUNSETLINK, unix.ARPHRD_EETHER), unix.IoctlSetInt(fd, unix.TUNSETOFFLOAD, offloads)); err != nil {
		return err
	}
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	f.Index = link.Attrs().Index
	unqueued := &netlink.GenericQdisc{QdiscType: "noqueue", QdiscAttrs: netlink.QdiscAttrs{LinkIndex: f.Index, Parent: netlink.HANDLE_ROOT}}
	return errors.Join(netlink.LinkSetMTU(link, finisherMTU), netlink.LinkSetTxQLen(link, length), netlink.QdiscAdd(unqueued), netlink.LinkSetUp(link))
}

// Works is false once someone has deleted the device or taken it down.
func (f *Finisher) Works() bool {
	found, err := query(f.Index, unix.NLM_F_ACK)
	if err != nil {
		return !errors.Is(err, unix.ENODEV)
	}
	return found[0].IsUp()
}

// CloseFinishers has the kernel delete them together, which takes no longer than one. It does that for a group of interfaces.
func CloseFinishers(finishers []*Finisher) {
	const highGroups = 1 << 30 // admins count theirs from 1
	group := highGroups + rand.IntN(highGroups)
	if len(finishers) > 1 && isUnusedGroup(group) {
		for _, f := range finishers {
			if f.isAttached() {
				_ = netlink.LinkSetGroup(byIndex(f.Index), group) // any that is left out goes with its descriptors
			}
		}
		request := nl.NewNetlinkRequest(unix.RTM_DELLINK, unix.NLM_F_ACK)
		request.AddData(nl.NewIfInfomsg(unix.AF_UNSPEC))
		request.AddData(nl.NewRtAttr(unix.IFLA_GROUP, nl.Uint32Attr(uint32(group))))
		_, _ = request.Execute(unix.NETLINK_ROUTE, 0)
	}
	for _, f := range finishers {
		f.Close()
	}
}

func isUnusedGroup(group int) bool {
	all, err := again(netlink.LinkList)
	return err == nil && !slices.ContainsFunc(all, func(link netlink.Link) bool { return int(link.Attrs().Group) == group })
}

// isAttached is false once the device has gone, when its index may be another's.
func (f *Finisher) isAttached() bool {
	var request unix.Ifreq
	return unix.IoctlIfreq(f.Queues[0], unix.TUNGETIFF, &request) == nil && IndexOf(request.Name()) == f.Index
}

// Close takes the kernel tens of milliseconds.
func (f *Finisher) Close() {
	for _, fd := range f.Queues {
		_ = unix.Close(fd) // nothing was written that could be lost
	}
}
