package nic

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"bridged/internal/ether"
	"bridged/internal/forward"
)

// The fence is two tc filters. Packet sockets see a frame before the ingress
// filter does, so the bridge gets everything and the host's stack nothing.
const (
	fencePriority = 0xb71d
	nextFilter    = 0xffffffff // TC_ACT_UNSPEC
	dropFrame     = uint32(netlink.TC_ACT_SHOT)
	// extensionMark is SKF_AD_MARK, which package bpf does not name.
	extensionMark bpf.Extension = 20
)

var fences = map[uint32][]bpf.Instruction{
	// Link-local groups still reach the host's own LLDP or 802.1X agent.
	netlink.HANDLE_MIN_INGRESS: {
		bpf.LoadAbsolute{Off: 0, Size: 4},
		bpf.JumpIf{Val: uint32(ether.BridgeGroup >> 16), SkipFalse: 5},
		bpf.LoadExtension{Num: bpf.ExtProto},
		bpf.JumpIf{Val: uint32(ether.TypeIPv4), SkipTrue: 3},
		bpf.JumpIf{Val: uint32(ether.TypeIPv6), SkipTrue: 2},
		bpf.JumpIf{Val: uint32(ether.TypeARP), SkipTrue: 1},
		bpf.RetConstant{Val: nextFilter},
		bpf.RetConstant{Val: dropFrame},
	},
	netlink.HANDLE_MIN_EGRESS: {
		bpf.LoadExtension{Num: extensionMark},
		bpf.JumpIf{Val: forward.SocketMark, SkipTrue: 4},
		bpf.LoadExtension{Num: bpf.ExtProto},
		bpf.JumpIf{Val: uint32(ether.TypeIPv4), SkipTrue: 3},
		bpf.JumpIf{Val: uint32(ether.TypeIPv6), SkipTrue: 2},
		bpf.JumpIf{Val: uint32(ether.TypeARP), SkipTrue: 1},
		bpf.RetConstant{Val: nextFilter},
		bpf.RetConstant{Val: dropFrame},
	},
}

// undoRecord is how an interface was found. It is kept as the filters' handle,
// so that the daemon after a killed one can still restore it.
type undoRecord struct {
	wasDown, addedQdisc, hadLRO bool
	// mtu is zero unless the daemon changed it.
	mtu uint16
}

const (
	handleValid = 1 << (16 + iota)
	handleWasDown
	handleAddedQdisc
	handleHadLRO
)

func (u undoRecord) handle() uint32 {
	handle := handleValid | uint32(u.mtu)
	if u.wasDown {
		handle |= handleWasDown
	}
	if u.addedQdisc {
		handle |= handleAddedQdisc
	}
	if u.hadLRO {
		handle |= handleHadLRO
	}
	return handle
}

func (c *Claim) clsact() netlink.Qdisc {
	return &netlink.Clsact{QdiscAttrs: netlink.QdiscAttrs{LinkIndex: c.link.Attrs().Index, Parent: netlink.HANDLE_CLSACT, Handle: netlink.MakeHandle(0xffff, 0)}}
}

func (c *Claim) fence() error {
	err := netlink.QdiscAdd(c.clsact())
	c.undo.addedQdisc = err == nil
	if errors.Is(err, unix.EEXIST) {
		err = c.adoptQdisc()
	}
	if err == nil {
		err = c.setFilters(c.undo.handle())
	}
	return err
}

// adoptQdisc takes over what a killed daemon left.
func (c *Claim) adoptQdisc() error {
	qdiscs, _ := netlink.QdiscList(c.link) // if this fails, so does adding the filters
	if slices.ContainsFunc(qdiscs, func(q netlink.Qdisc) bool { return q.Type() == "ingress" }) {
		return errors.New("it has an ingress qdisc where clsact is needed")
	}
	filters, err := netlink.FilterList(c.link, netlink.HANDLE_MIN_INGRESS)
	for _, filter := range filters {
		if attrs := filter.Attrs(); attrs.Priority == fencePriority && attrs.Handle&handleValid != 0 {
			c.undo = undoRecord{
				wasDown:    c.undo.wasDown || attrs.Handle&handleWasDown != 0,
				hadLRO:     c.undo.hadLRO || attrs.Handle&handleHadLRO != 0,
				addedQdisc: attrs.Handle&handleAddedQdisc != 0,
				mtu:        uint16(attrs.Handle),
			}
		}
	}
	return errors.Join(err, c.deleteFilters(0))
}

func (c *Claim) remember(undo undoRecord) error {
	old := c.undo
	if c.undo = undo; undo == old || c.Exposed != nil {
		return nil //nolint:nilerr // an exposed interface has no filters to keep the record in
	}
	return errors.Join(c.setFilters(undo.handle()), c.deleteFilters(old.handle()))
}

func (c *Claim) unfence() error {
	if err := c.deleteFilters(0); err != nil || !c.undo.addedQdisc {
		return err
	}
	for hook := range fences {
		others, err := netlink.FilterList(c.link, hook)
		if err != nil {
			return err
		}
		if len(others) > 0 {
			return nil
		}
	}
	return netlink.QdiscDel(c.clsact())
}

func (c *Claim) filterRequest(command, flags int, hook, handle uint32) *nl.NetlinkRequest {
	request := nl.NewNetlinkRequest(command, flags|unix.NLM_F_ACK)
	request.AddData(&nl.TcMsg{
		Ifindex: int32(c.link.Attrs().Index), Handle: handle, Parent: hook,
		Info: netlink.MakeHandle(fencePriority, nl.Swap16(unix.ETH_P_ALL)),
	})
	request.AddData(nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated("bpf")))
	return request
}

// setFilters uses classic BPF, which needs no CAP_BPF and which package netlink cannot attach.
func (c *Claim) setFilters(handle uint32) error {
	for hook, program := range fences {
		raw, err := bpf.Assemble(program)
		if err != nil {
			return err
		}
		code, err := binary.Append(nil, binary.NativeEndian, raw)
		if err != nil {
			return err
		}
		options := nl.NewRtAttr(nl.TCA_OPTIONS, nil)
		options.AddRtAttr(nl.TCA_BPF_OPS_LEN, nl.Uint16Attr(uint16(len(raw))))
		options.AddRtAttr(nl.TCA_BPF_OPS, code)
		options.AddRtAttr(nl.TCA_BPF_FLAGS, nl.Uint32Attr(nl.TCA_BPF_FLAG_ACT_DIRECT))
		request := c.filterRequest(unix.RTM_NEWTFILTER, unix.NLM_F_CREATE, hook, handle)
		request.AddData(options)
		if _, err := request.Execute(unix.NETLINK_ROUTE, 0); err != nil {
			return fmt.Errorf("add a tc filter: %w", err)
		}
	}
	return nil
}

// deleteFilters removes those with a handle, or all of ours if it is zero.
func (c *Claim) deleteFilters(handle uint32) error {
	for hook := range fences {
		_, err := c.filterRequest(unix.RTM_DELTFILTER, 0, hook, handle).Execute(unix.NETLINK_ROUTE, 0)
		if err != nil && !errors.Is(err, unix.ENOENT) && !errors.Is(err, unix.EINVAL) {
			return fmt.Errorf("remove a tc filter: %w", err)
		}
	}
	return nil
}
