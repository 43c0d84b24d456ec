package qdisc

import (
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

var (
	rootQdisc = tc.Qdisc{Kind: "ets", Parent: netlink.HANDLE_ROOT, Handle: netdev.QdiscHandle}
	// anyRoot also stands for the last release's, which was of another kind.
	anyRoot = tc.Qdisc{Parent: netlink.HANDLE_ROOT, Handle: netdev.QdiscHandle}
)

func bandQdisc(band netdev.Band) tc.Qdisc {
	leaf := tc.Qdisc{Kind: "fq_codel", Parent: band.Class(), Handle: netdev.QdiscHandle + uint32(band+1)<<16}
	if band < strictBands {
		leaf.Kind = "bfifo"
	}
	return leaf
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
