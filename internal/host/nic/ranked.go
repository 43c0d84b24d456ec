package nic

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"bridged/internal/host/netdev"
)

// A band holds 8 ms of frames, and at least minBandBytes. That is more than the daemon's sockets can put in it.
const (
	minBandBytes     = 512 << 10
	bandBytesPerMbit = 1000
)

// RankedQueues is a NIC's queueing discipline of strict priority, which cached frames and the daemon's share.
type RankedQueues struct {
	index int

	mu sync.Mutex
	// bandBytes is zero while the discipline is not there.
	bandBytes int
	figures   netdev.QueueFigures
	seen      [netdev.Bands]bandSeen
}

// bandSeen is what the kernel last said of a band.
type bandSeen struct {
	drops uint32
	// sent is in bytes. It reaches due when all has left that waited at dueSince.
	sent, due uint64
	dueSince  time.Time
}

func (q *RankedQueues) attrs(parent, handle uint32) netlink.QdiscAttrs {
	return netlink.QdiscAttrs{LinkIndex: q.index, Parent: parent, Handle: handle}
}

func (q *RankedQueues) root() netlink.Qdisc {
	const agentsOwnPriority = 7 // TC_PRIO_CONTROL
	root := &netlink.Prio{QdiscAttrs: q.attrs(netlink.HANDLE_ROOT, netdev.RankedHandle), Bands: netdev.Bands}
	// The map is for the box's own frames, such as LLDP's.
	for priority := range root.PriorityMap {
		root.PriorityMap[priority] = uint8(netdev.BandOf(0))
	}
	root.PriorityMap[agentsOwnPriority] = uint8(netdev.ReservedBand)
	return root
}

func isRanked(qdisc netlink.Qdisc) bool {
	return qdisc.Type() == "prio" && qdisc.Attrs().Handle == netdev.RankedHandle
}

// listQdiscs takes nil for all interfaces. It is empty if the kernel does not answer.
func listQdiscs(of netlink.Link) []netlink.Qdisc {
	all, _ := again(func() ([]netlink.Qdisc, error) { return netlink.QdiscList(of) })
	return all
}

func (q *RankedQueues) list() []netlink.Qdisc {
	return listQdiscs(byIndex(q.index))
}

// Backlogged returns the indexes of the interfaces at which frames wait in a qdisc.
func Backlogged() map[int]bool {
	indexes := map[int]bool{}
	for _, qdisc := range listQdiscs(nil) {
		if figures := qdisc.Attrs().Statistics; figures != nil && figures.Queue != nil && figures.Queue.Qlen > 0 {
			indexes[qdisc.Attrs().LinkIndex] = true
		}
	}
	return indexes
}

func bandHandle(band netdev.Band) uint32 { return netdev.RankedHandle + uint32(band+1)<<16 }

// putBand adds a band, or changes its limit. Package netlink has no type for a bfifo.
func (q *RankedQueues) putBand(band netdev.Band, bytes int) error {
	request := nl.NewNetlinkRequest(unix.RTM_NEWQDISC, unix.NLM_F_CREATE|unix.NLM_F_REPLACE|unix.NLM_F_ACK)
	request.AddData(&nl.TcMsg{Ifindex: int32(q.index), Parent: band.Class(), Handle: bandHandle(band)})
	request.AddData(nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated("bfifo")))
	request.AddData(nl.NewRtAttr(nl.TCA_OPTIONS, nl.Uint32Attr(uint32(bytes))))
	_, err := request.Execute(unix.NETLINK_ROUTE, 0)
	return err
}

// keep puts the discipline in place of the kernel's default, or fits the one that is there to a speed in Mbit/s.
func (q *RankedQueues) keep(speed int) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	bytes := max(speed*bandBytesPerMbit, minBandBytes)
	isThere := slices.ContainsFunc(q.list(), isRanked)
	if isThere && bytes == q.bandBytes {
		return nil
	}
	if !isThere {
		q.forget()
		// This fails if an admin has just been quicker.
		if err := netlink.QdiscAdd(q.root()); err != nil {
			return fmt.Errorf("add a prio qdisc: %w", err)
		}
	}
	for band := range netdev.Band(netdev.Bands) {
		if err := q.putBand(band, bytes); err != nil {
			q.bandBytes = 0
			return errors.Join(fmt.Errorf("add a bfifo qdisc: %w", err), netlink.QdiscDel(q.root()))
		}
	}
	q.bandBytes = bytes
	return nil
}

// remove gives the kernel's default back, if the discipline is there.
func (q *RankedQueues) remove() error {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.read()
	q.forget()
	return unlessAbsent(netlink.QdiscDel(q.root()))
}

// Figures never fall, whatever becomes of the discipline.
func (q *RankedQueues) Figures() netdev.QueueFigures {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.read()
	return q.figures
}

// read follows the kernel's figures. If that fails, the last ones stand.
func (q *RankedQueues) read() {
	if q.bandBytes == 0 {
		return
	}
	for _, qdisc := range q.list() {
		attrs := qdisc.Attrs()
		band := attrs.Parent - netdev.ControlBand.Class()
		isOurs := band < netdev.Bands && attrs.Handle == bandHandle(netdev.Band(band))
		if !isOurs || attrs.Statistics == nil || attrs.Statistics.Queue == nil || attrs.Statistics.Basic == nil {
			continue
		}
		queue, figures := attrs.Statistics.Queue, &q.figures.Bands[band]
		figures.Frames = int(queue.Qlen)
		figures.Bytes = int(queue.Backlog)
		figures.Overflows += uint64(queue.Drops - q.seen[band].drops)
		q.seen[band].drops = queue.Drops
		q.seen[band].sent = attrs.Statistics.Basic.Bytes
	}
}

// forget is for a discipline that has gone, or is about to.
func (q *RankedQueues) forget() {
	q.bandBytes = 0
	for band := range netdev.Band(netdev.Bands) {
		q.forgetBand(band)
	}
}

func (q *RankedQueues) forgetBand(band netdev.Band) {
	q.seen[band] = bandSeen{}
	q.figures.Bands[band].Frames = 0
	q.figures.Bands[band].Bytes = 0
}

// Purge drops the data that waits.
func (q *RankedQueues) Purge() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.read()
	for band := netdev.ReservedBand; band < netdev.Bands; band++ {
		q.figures.Bands[band].Purged += q.empty(band)
	}
}

// Expire empties each band in which a frame has waited since a call at least maxWait ago. It could arrive in another topology.
func (q *RankedQueues) Expire(now time.Time) {
	const maxWait = 800 * time.Millisecond
	q.mu.Lock()
	defer q.mu.Unlock()
	q.read()
	for band := netdev.ReservedBand; band < netdev.Bands; band++ {
		switch seen := &q.seen[band]; {
		case seen.sent >= seen.due:
			seen.due = seen.sent + uint64(q.figures.Bands[band].Bytes)
			seen.dueSince = now
		case now.Sub(seen.dueSince) >= maxWait:
			q.figures.Bands[band].Stale += q.empty(band)
		}
	}
}

// empty replaces a band that has frames, since nothing else gets rid of those, and returns their number.
func (q *RankedQueues) empty(band netdev.Band) uint64 {
	frames := q.figures.Bands[band].Frames
	full := &netlink.GenericQdisc{QdiscAttrs: q.attrs(band.Class(), bandHandle(band)), QdiscType: "bfifo"}
	if frames == 0 || netlink.QdiscDel(full) != nil {
		return 0
	}
	q.forgetBand(band)
	_ = q.putBand(band, q.bandBytes) // or else the kernel's own stands in
	return uint64(frames)
}
