package nic

import (
	"encoding/binary"
	"errors"
	"fmt"
	"unsafe"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"bridged/internal/host/netdev"
)

// hook is where tc filters hang on an interface.
type hook uint32

const (
	ingress hook = netlink.HANDLE_MIN_INGRESS
	egress  hook = netlink.HANDLE_MIN_EGRESS
)

// slot is a place among an interface's filters. Lower priorities run first.
type slot struct {
	hook     hook
	priority uint16
}

// The daemon's slots.
var (
	// These two come before the priorities that tc picks itself, and leave the first few to admins.
	cacheSlot    = slot{hook: ingress, priority: 8}
	divertSlot   = slot{hook: ingress, priority: 9}
	ingressFence = slot{hook: ingress, priority: 0xb71d}
	egressFence  = slot{hook: egress, priority: 0xb71d}
	shortcutSlot = slot{hook: egress, priority: 8}
	// queueSlot is the last, since its filter ends the search.
	queueSlot = slot{hook: egress, priority: 0xffff}
)

// handleOurs is set in the handle of each of the daemon's filters.
const handleOurs = 1 << 16

// filter is a tc filter that exists.
type filter struct {
	slot
	handle uint32
	isOurs bool
}

// listFilters reads both hooks. Package netlink would leave out the kinds that it does not know.
func listFilters(index int) ([]filter, error) {
	var filters []filter
	for _, at := range []hook{ingress, egress} {
		request := nl.NewNetlinkRequest(unix.RTM_GETTFILTER, unix.NLM_F_DUMP)
		request.AddData(&nl.TcMsg{Ifindex: int32(index), Parent: uint32(at)})
		messages, err := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWTFILTER)
		if err != nil && !errors.Is(err, unix.EOPNOTSUPP) { // a kernel without tc has none
			return nil, fmt.Errorf("list tc filters: %w", err)
		}
		for _, message := range messages {
			header := nl.DeserializeTcMsg(message)
			attributes, _ := nl.ParseRouteAttrAsMap(message[header.Len():]) // without a kind it is not ours
			found := filter{slot: slot{hook: at, priority: uint16(header.Info >> 16)}, handle: header.Handle}
			isBPF := unix.ByteSliceToString(attributes[nl.TCA_KIND].Value) == "bpf"
			found.isOurs = isBPF && found.slot.isOurs() && found.handle&handleOurs != 0
			if found.handle != 0 { // which would only head a priority
				filters = append(filters, found)
			}
		}
	}
	return filters, nil
}

func (s slot) isOurs() bool {
	return s == cacheSlot || s == shortcutSlot || s == divertSlot || s == ingressFence || s == egressFence || s == queueSlot
}

func (f filter) request(index, command, flags int) *nl.NetlinkRequest {
	request := nl.NewNetlinkRequest(command, flags|unix.NLM_F_ACK)
	request.AddData(&nl.TcMsg{
		Ifindex: int32(index), Handle: f.handle, Parent: uint32(f.hook),
		Info: netlink.MakeHandle(f.priority, nl.Swap16(unix.ETH_P_ALL)),
	})
	request.AddData(nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated("bpf")))
	return request
}

// action is what a filter does with the frames that it matches.
type action struct {
	kind    string
	options []*nl.RtAttr
}

// accept does nothing, and ends the search.
var accept = &action{}

// What the program of a filter with an action returns.
const (
	matches    = 0xffffffff
	matchesNot = 0
)

// put adds or replaces a filter. It uses classic BPF, which needs no CAP_BPF and which
// package netlink cannot attach. Without an action, the program's result is the verdict.
func (f filter) put(index int, program []bpf.Instruction, act *action) error {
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
	return f.putOptions(index, options, act)
}

// putProgram is put for an eBPF program.
func (f filter) putProgram(index int, program netdev.Program, act *action) error {
	options := nl.NewRtAttr(nl.TCA_OPTIONS, nil)
	options.AddRtAttr(nl.TCA_BPF_FD, nl.Uint32Attr(uint32(program.FD())))
	options.AddRtAttr(nl.TCA_BPF_NAME, nl.ZeroTerminated("bridged-cache"))
	return f.putOptions(index, options, act)
}

func (f filter) putOptions(index int, options *nl.RtAttr, act *action) error {
	switch act {
	case nil:
		options.AddRtAttr(nl.TCA_BPF_FLAGS, nl.Uint32Attr(nl.TCA_BPF_FLAG_ACT_DIRECT))
	case accept:
	default:
		first := options.AddRtAttr(nl.TCA_BPF_ACT, nil).AddRtAttr(1, nil)
		first.AddRtAttr(nl.TCA_ACT_KIND, nl.ZeroTerminated(act.kind))
		settings := first.AddRtAttr(nl.TCA_ACT_OPTIONS, nil)
		for _, option := range act.options {
			settings.AddChild(option)
		}
	}
	request := f.request(index, unix.RTM_NEWTFILTER, unix.NLM_F_CREATE|unix.NLM_F_REPLACE)
	request.AddData(options)
	if _, err := request.Execute(unix.NETLINK_ROUTE, 0); err != nil {
		return fmt.Errorf("add a tc filter: %w", err)
	}
	return nil
}

// remove is content if the filter is not there.
func (f filter) remove(index int) error {
	_, err := f.request(index, unix.RTM_DELTFILTER, 0).Execute(unix.NETLINK_ROUTE, 0)
	if err := unlessAbsent(err); err != nil {
		return fmt.Errorf("remove a tc filter: %w", err)
	}
	return nil
}

// unlessAbsent drops the errors with which tc says that there was nothing to remove.
func unlessAbsent(err error) error {
	if errors.Is(err, unix.ENOENT) || errors.Is(err, unix.EINVAL) {
		return nil
	}
	return err
}

func clsact(index int) netlink.Qdisc {
	return &netlink.Clsact{QdiscAttrs: netlink.QdiscAttrs{LinkIndex: index, Parent: netlink.HANDLE_CLSACT, Handle: netlink.MakeHandle(0xffff, 0)}}
}

// countPrograms returns how many BPF programs hang on a hook by TCX, which came with
// Linux 6.6. They run before all filters, and no event tells of them.
func countPrograms(index int, at hook) int {
	query := struct {
		index, attachType, queryFlags, attachFlags uint32
		ids                                        uint64
		count                                      uint32
		_                                          [9]uint32 // the kernel writes here too
	}{index: uint32(index), attachType: unix.BPF_TCX_INGRESS}
	if at == egress {
		query.attachType = unix.BPF_TCX_EGRESS
	}
	_, _, errno := unix.Syscall(unix.SYS_BPF, unix.BPF_PROG_QUERY, uintptr(unsafe.Pointer(&query)), unsafe.Sizeof(query))
	if errno != 0 {
		return 0
	}
	return int(query.count)
}
