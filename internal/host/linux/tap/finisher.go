package tap

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"bridged/internal/host/linux/rtnl"
	"bridged/internal/host/nic"
)

const (
	// finisherFrames is how many frames can wait in a finisher; half as many in each of several queues.
	finisherFrames = 2048
	// The kernel puts no MTU on diverted frames, and below 1280 IPv6 keeps off a device.
	finisherMTU = 68
)

type finisher struct {
	index  int
	queues []int
}

// NewFinisher makes one for the port with an index.
func NewFinisher(port, queues int) (nic.Finisher, error) {
	f := &finisher{}
	if err := f.setUp(port, queues); err != nil {
		closeQueues(f)
		return nil, err
	}
	return f, nil
}

func (f *finisher) Index() int    { return f.index }
func (f *finisher) Queues() []int { return f.queues }

func (f *finisher) setUp(port, queues int) error {
	flags, length := uint16(0), finisherFrames
	if queues > 1 {
		flags = unix.IFF_MULTI_QUEUE
		length = finisherFrames / 2
	}
	fd, name, err := open(fmt.Sprint("bridged-", port), flags|unix.IFF_TUN_EXCL)
	if errors.Is(err, unix.EBUSY) || errors.Is(err, unix.EINVAL) { // the last one is still closing, or the name is too long
		fd, name, err = open("bridged-x%d", flags|unix.IFF_TUN_EXCL)
	}
	if err != nil {
		return err
	}
	f.queues = []int{fd}
	for len(f.queues) < queues {
		further, _, err := open(name, flags)
		if err != nil {
			return err
		}
		f.queues = append(f.queues, further)
	}
	offloads := tapOffloads
	if DescribesUDP() {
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
	f.index = link.Attrs().Index
	unqueued := &netlink.GenericQdisc{QdiscType: "noqueue", QdiscAttrs: netlink.QdiscAttrs{LinkIndex: f.index, Parent: netlink.HANDLE_ROOT}}
	return errors.Join(netlink.LinkSetMTU(link, finisherMTU), netlink.LinkSetTxQLen(link, length), netlink.QdiscAdd(unqueued), netlink.LinkSetUp(link))
}

// Works is false once someone has deleted the device or taken it down.
func (f *finisher) Works() bool {
	found, err := rtnl.Get(f.index)
	if err != nil {
		return !errors.Is(err, nic.ErrGone)
	}
	return found.IsUp
}

// CloseFinishers has the kernel delete them together, which takes no longer than one. It does that for a group of interfaces.
func CloseFinishers(finishers []nic.Finisher) {
	const highGroups = 1 << 30 // admins count theirs from 1
	group := highGroups + rand.IntN(highGroups)
	if len(finishers) > 1 && isUnusedGroup(group) {
		for _, f := range finishers {
			if rtnl.IndexOf(deviceOf(f.Queues()[0])) == f.Index() { // once the device has gone, its index may be another's
				_ = netlink.LinkSetGroup(rtnl.Link(f.Index()), group) // any that is left out goes with its descriptors
			}
		}
		request := nl.NewNetlinkRequest(unix.RTM_DELLINK, unix.NLM_F_ACK)
		request.AddData(nl.NewIfInfomsg(unix.AF_UNSPEC))
		request.AddData(nl.NewRtAttr(unix.IFLA_GROUP, nl.Uint32Attr(uint32(group))))
		_, _ = request.Execute(unix.NETLINK_ROUTE, 0)
	}
	for _, f := range finishers {
		closeQueues(f)
	}
}

func isUnusedGroup(group int) bool {
	all, err := rtnl.Dump(netlink.LinkList)
	return err == nil && !slices.ContainsFunc(all, func(link netlink.Link) bool { return int(link.Attrs().Group) == group })
}

// closeQueues takes the kernel tens of milliseconds.
func closeQueues(f nic.Finisher) {
	for _, fd := range f.Queues() {
		_ = unix.Close(fd) // nothing was written that could be lost
	}
}
