// Package tc lists, adds and removes BPF filters and qdiscs of the kernel's traffic control. It does not know what they are for.
package tc

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"bridged/internal/host/netdev"
)

// Interface is the index of one.
type Interface int

// Hook is where filters hang on an interface: one of clsact's two, or the handle of another qdisc.
type Hook uint32

// The hooks of clsact.
const (
	Ingress Hook = netlink.HANDLE_MIN_INGRESS
	Egress  Hook = netlink.HANDLE_MIN_EGRESS
)

// Slot is a place among an interface's filters. Lower priorities run first, and within one the filter that was added last.
type Slot struct {
	Hook     Hook
	Priority uint16
}

// ID names a filter of an interface.
type ID struct {
	Slot
	Handle uint32
}

// Listed is a filter that exists.
type Listed struct {
	ID
	IsBPF bool
}

// List reads both hooks. An ingress qdisc shows its filters on both.
func (i Interface) List() ([]Listed, error) {
	var all []Listed
	for _, hook := range []Hook{Ingress, Egress} {
		// Package netlink would leave out the kinds that it does not know.
		request := nl.NewNetlinkRequest(unix.RTM_GETTFILTER, unix.NLM_F_DUMP)
		request.AddData(&nl.TcMsg{Ifindex: int32(i), Parent: uint32(hook)})
		messages, err := request.Execute(unix.NETLINK_ROUTE, unix.RTM_NEWTFILTER)
		if err != nil && !errors.Is(err, unix.EOPNOTSUPP) { // a kernel without tc has none
			return nil, fmt.Errorf("list tc filters: %w", err)
		}
		for _, message := range messages {
			header := nl.DeserializeTcMsg(message)
			if header.Handle == 0 {
				continue // it only heads a priority
			}
			attributes, _ := nl.ParseRouteAttrAsMap(message[header.Len():]) // without a kind it is not BPF
			all = append(all, Listed{
				ID:    ID{Slot: Slot{Hook: hook, Priority: uint16(header.Info >> 16)}, Handle: header.Handle},
				IsBPF: unix.ByteSliceToString(attributes[nl.TCA_KIND].Value) == "bpf",
			})
		}
	}
	return all, nil
}

// change sends a request that the kernel only acknowledges. One that names a kind applies to no other.
func (i Interface) change(command, flags int, header nl.TcMsg, kind string, options *nl.RtAttr) error {
	header.Ifindex = int32(i)
	request := nl.NewNetlinkRequest(command, flags|unix.NLM_F_ACK)
	request.AddData(&header)
	if kind != "" {
		request.AddData(nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated(kind)))
	}
	if options != nil {
		request.AddData(options)
	}
	_, err := request.Execute(unix.NETLINK_ROUTE, 0)
	return err
}

func (id ID) header() nl.TcMsg {
	return nl.TcMsg{Handle: id.Handle, Parent: uint32(id.Hook), Info: netlink.MakeHandle(id.Priority, nl.Swap16(unix.ETH_P_ALL))}
}

// Remove succeeds if the filter is not there.
func (i Interface) Remove(id ID) error {
	err := i.change(unix.RTM_DELTFILTER, 0, id.header(), "bpf", nil)
	if UnlessAbsent(err) != nil {
		return fmt.Errorf("remove a tc filter: %w", err)
	}
	return nil
}

// UnlessAbsent drops the errors with which tc says that there was nothing to remove.
func UnlessAbsent(err error) error {
	if errors.Is(err, unix.ENOENT) || errors.Is(err, unix.EINVAL) {
		return nil
	}
	return err
}

// What a classic program returns in a filter without an action, and in one with.
const (
	NextFilter = 0xffffffff // TC_ACT_UNSPEC
	Drop       = uint32(netlink.TC_ACT_SHOT)

	Match   = 0xffffffff
	NoMatch = 0
)

// Filter is a BPF filter with a classic program, which needs no CAP_BPF, or else with an eBPF program.
type Filter struct {
	ID
	Classic []bpf.Instruction
	Program netdev.Program
	// Without an action, the program's result is the verdict.
	Action Action
}

// Equal reports whether putting one in the place of the other would change nothing.
func (f Filter) Equal(other Filter) bool {
	return f.ID == other.ID && f.Program == other.Program && f.Action == other.Action && slices.Equal(f.Classic, other.Classic)
}

// Put adds the filter, or replaces it in its place and in one step. Package netlink cannot attach classic BPF.
func (i Interface) Put(f Filter) error {
	options := nl.NewRtAttr(nl.TCA_OPTIONS, nil)
	if f.Program != nil {
		options.AddRtAttr(nl.TCA_BPF_FD, nl.Uint32Attr(uint32(f.Program.FD())))
		options.AddRtAttr(nl.TCA_BPF_NAME, nl.ZeroTerminated("bridged-cache"))
	} else if err := addClassic(options, f.Classic); err != nil {
		return err
	}
	if f.Action == nil {
		options.AddRtAttr(nl.TCA_BPF_FLAGS, nl.Uint32Attr(nl.TCA_BPF_FLAG_ACT_DIRECT))
	} else {
		f.Action.addTo(options)
	}
	if err := i.change(unix.RTM_NEWTFILTER, unix.NLM_F_CREATE|unix.NLM_F_REPLACE, f.header(), "bpf", options); err != nil {
		return fmt.Errorf("add a tc filter: %w", err)
	}
	return nil
}

func addClassic(options *nl.RtAttr, program []bpf.Instruction) error {
	raw, err := bpf.Assemble(program)
	if err != nil {
		return err
	}
	code, err := binary.Append(nil, binary.NativeEndian, raw)
	options.AddRtAttr(nl.TCA_BPF_OPS_LEN, nl.Uint16Attr(uint16(len(raw))))
	options.AddRtAttr(nl.TCA_BPF_OPS, code)
	return err
}

// Qdisc names one of an interface's.
type Qdisc struct {
	Kind           string
	Parent, Handle uint32
}

// PutQdisc takes NLM_F_EXCL or NLM_F_REPLACE.
func (i Interface) PutQdisc(q Qdisc, flags int, options *nl.RtAttr) error {
	return i.change(unix.RTM_NEWQDISC, unix.NLM_F_CREATE|flags, nl.TcMsg{Parent: q.Parent, Handle: q.Handle}, q.Kind, options)
}

// RemoveQdisc takes whatever kind has the handle, unless q names one.
func (i Interface) RemoveQdisc(q Qdisc) error {
	return i.change(unix.RTM_DELQDISC, 0, nl.TcMsg{Parent: q.Parent, Handle: q.Handle}, q.Kind, nil)
}

var clsact = Qdisc{Kind: "clsact", Parent: netlink.HANDLE_CLSACT, Handle: 0xffff << 16}

// AddClsact gives an interface the hooks, and reports whether it had none.
func (i Interface) AddClsact() (isAdded bool, err error) {
	err = i.PutQdisc(clsact, unix.NLM_F_EXCL, nil)
	if errors.Is(err, unix.EEXIST) {
		return false, nil
	}
	return err == nil, err
}

// RemoveClsact removes the hooks with all their filters. It leaves an ingress qdisc that has taken their place.
func (i Interface) RemoveClsact() (isRemoved bool, err error) {
	err = i.RemoveQdisc(clsact)
	return err == nil, UnlessAbsent(err)
}

// CountTCX returns how many programs hang on a hook by TCX. They run before all filters, and no event tells of them.
func (i Interface) CountTCX(hook Hook) int {
	query := link.QueryOptions{Target: int(i), Attach: ebpf.AttachTCXIngress}
	if hook == Egress {
		query.Attach = ebpf.AttachTCXEgress
	}
	result, err := link.QueryPrograms(query)
	if err != nil { // there is no TCX before Linux 6.6
		return 0
	}
	return len(result.Programs)
}
