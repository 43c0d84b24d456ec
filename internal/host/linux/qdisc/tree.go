package qdisc

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
	"bridged/internal/host/linux/tc"
	"bridged/internal/host/netdev"
)

// The daemon's qdisc is an ets qdisc with a qdisc in each band, and a filter that tells those a frame's source.
// Package netlink has no type for ets or bfifo, and leaves out options of fq_codel.

// strictBands go before all others: those of control frames and of reserved ones.
const strictBands = netdev.ReservedBand + 1

// weights divide a full link among the priorities. They add up to 96, so the least is more than a fiftieth.
var weights = [ether.Priorities]uint32{7: 26, 6: 21, 5: 17, 4: 12, 3: 9, 2: 6, 0: 3, 1: 2}

// bytesPerWeight lets the lowest priority send one full frame in each round.
const bytesPerWeight = 760

var classifier = tc.ID{Slot: tc.Slot{Hook: netdev.QdiscHandle, Priority: 1}, Handle: 1 << 16}

// node is the root or the qdisc of a band.
type node struct {
	kind           string
	parent, handle uint32
}

var rootQdisc = node{kind: "ets", parent: netlink.HANDLE_ROOT, handle: netdev.QdiscHandle}

func bandQdisc(band netdev.Band) node {
	leaf := node{kind: "fq_codel", parent: band.Class(), handle: netdev.QdiscHandle + uint32(band+1)<<16}
	if band < strictBands {
		leaf.kind = "bfifo"
	}
	return leaf
}

func (q node) is(found netlink.Qdisc) bool {
	return q == node{kind: found.Type(), parent: found.Attrs().Parent, handle: found.Attrs().Handle}
}

func (q node) request(index, command, flags int) *nl.NetlinkRequest {
	request := nl.NewNetlinkRequest(command, flags|unix.NLM_F_ACK)
	request.AddData(&nl.TcMsg{Ifindex: int32(index), Parent: q.parent, Handle: q.handle})
	return request
}

func (q node) put(index, flags int, options *nl.RtAttr) error {
	request := q.request(index, unix.RTM_NEWQDISC, unix.NLM_F_CREATE|flags)
	request.AddData(nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated(q.kind)))
	request.AddData(options)
	switch _, err := request.Execute(unix.NETLINK_ROUTE, 0); {
	case errors.Is(err, unix.ENOENT):
		return fmt.Errorf("the kernel has no %s qdisc (sch_%[1]s)", q.kind)
	case err != nil:
		return fmt.Errorf("add a qdisc of the kind %s: %w", q.kind, err)
	default:
		return nil
	}
}

// remove takes whatever kind has the handle.
func (q node) remove(index int) error {
	_, err := q.request(index, unix.RTM_DELQDISC, 0).Execute(unix.NETLINK_ROUTE, 0)
	return err
}

func rootOptions() *nl.RtAttr {
	const optionBands, optionStrict, optionQuanta, optionQuantum, optionMap, optionMapBand = 1, 2, 3, 4, 5, 6
	options := nl.NewRtAttr(nl.TCA_OPTIONS|unix.NLA_F_NESTED, nil)
	options.AddRtAttr(optionBands, nl.Uint8Attr(netdev.Bands))
	options.AddRtAttr(optionStrict, nl.Uint8Attr(uint8(strictBands)))

	var byBand [netdev.Bands]uint32
	for pcp, weight := range weights {
		byBand[netdev.BandOf(ether.PCP(pcp))] = weight
	}
	quanta := options.AddRtAttr(optionQuanta|unix.NLA_F_NESTED, nil)
	for _, weight := range byBand[strictBands:] {
		quanta.AddRtAttr(optionQuantum, nl.Uint32Attr(weight*bytesPerWeight))
	}

	priomap := options.AddRtAttr(optionMap|unix.NLA_F_NESTED, nil)
	for _, band := range priorityMap() {
		priomap.AddRtAttr(optionMapBand, nl.Uint8Attr(uint8(band)))
	}
	return options
}

// priorityMap gives the band for the lowest four bits of a priority. It also serves the box's own frames, such as LLDP's.
func priorityMap() (bands [16]netdev.Band) {
	for priority := range bands {
		bands[priority] = netdev.BandOf(0)
	}
	for pcp := range ether.PCP(ether.Priorities) {
		bands[netdev.PriorityOf(pcp)] = netdev.BandOf(pcp)
	}
	bands[netdev.ControlPriority] = netdev.ControlBand
	return bands
}

// bandOptions are for a band that holds some bytes of frames.
func bandOptions(band netdev.Band, bytes int) *nl.RtAttr {
	if band < strictBands {
		return nl.NewRtAttr(nl.TCA_OPTIONS, nl.Uint32Attr(uint32(bytes)))
	}
	// A bridge neither marks packets nor drops them early, so CoDel gets a target that no frame reaches.
	const never = uint32(time.Minute / time.Microsecond)
	// Each overflow drops one frame, which may be shorter than the new one. Then only their number bounds the memory.
	const bytesPerFrame, maxFrames = 512, 4096
	// The number of flows cannot be given twice, and is netdev.QdiscSlots by default.
	options := nl.NewRtAttr(nl.TCA_OPTIONS, nil)
	options.AddRtAttr(nl.TCA_FQ_CODEL_TARGET, nl.Uint32Attr(never))
	options.AddRtAttr(nl.TCA_FQ_CODEL_ECN, nl.Uint32Attr(0))
	options.AddRtAttr(nl.TCA_FQ_CODEL_LIMIT, nl.Uint32Attr(uint32(min(bytes/bytesPerFrame, maxFrames))))
	// This counts the kernel's buffers, which are about twice as large as their frames.
	options.AddRtAttr(nl.TCA_FQ_CODEL_MEMORY_LIMIT, nl.Uint32Attr(uint32(min(2*bytes, math.MaxInt32))))
	// The sender is told of one drop at most, and must count them all.
	options.AddRtAttr(nl.TCA_FQ_CODEL_DROP_BATCH_SIZE, nl.Uint32Attr(1))
	return options
}
