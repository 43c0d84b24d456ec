// Package qdisc keeps the daemon's qdisc on a NIC, whose bands the cached frames and the daemon's own share.
package qdisc

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"bridged/internal/host/linux/rtnl"
	"bridged/internal/host/linux/tc"
	"bridged/internal/host/netdev"
)

// A band holds 8 ms of frames, and at least minBandBytes. That is more than the daemon's sockets can put in it.
const (
	minBandBytes     = 512 << 10
	bandBytesPerMbit = 1000
)

// Qdisc is the daemon's qdisc on one NIC, whenever it is there. It is safe for concurrent use.
type Qdisc struct {
	on tc.Interface

	mu sync.Mutex
	// bandBytes is zero while the qdisc is not there.
	bandBytes int
	figures   netdev.QueueFigures
	seen      [netdev.Bands]bandSeen
}

// On returns that of an interface. It adds nothing yet.
func On(index int) *Qdisc { return &Qdisc{on: tc.Interface(index)} }

// bandSeen is what the kernel last said of a band.
type bandSeen struct {
	drops uint32
	// sent is in bytes. It reaches due when all has left that waited at dueSince.
	sent, due uint64
	dueSince  time.Time
}

// list gives the figures of each of the interface's qdiscs. It is empty if the kernel does not answer.
func (q *Qdisc) list() map[tc.Qdisc]*netlink.QdiscStatistics {
	all, _ := rtnl.Qdiscs(rtnl.Link(int(q.on)))
	present := map[tc.Qdisc]*netlink.QdiscStatistics{}
	for _, found := range all {
		attrs := found.Attrs()
		present[tc.Qdisc{Kind: found.Type(), Parent: attrs.Parent, Handle: attrs.Handle}] = attrs.Statistics
	}
	return present
}

// Backlogged returns the indexes of the interfaces at which frames wait in a qdisc.
func Backlogged() map[int]bool {
	indexes := map[int]bool{}
	all, _ := rtnl.Qdiscs(nil) // without an answer none is known
	for _, qdisc := range all {
		if figures := qdisc.Attrs().Statistics; figures != nil && figures.Queue != nil && figures.Queue.Qlen > 0 {
			indexes[qdisc.Attrs().LinkIndex] = true
		}
	}
	return indexes
}

func (q *Qdisc) put(node tc.Qdisc, flags int, options *nl.RtAttr) error {
	switch err := q.on.PutQdisc(node, flags, options); {
	case errors.Is(err, unix.ENOENT):
		return fmt.Errorf("the kernel has no %s qdisc (sch_%[1]s)", node.Kind)
	case err != nil:
		return fmt.Errorf("add a qdisc of the kind %s: %w", node.Kind, err)
	default:
		return nil
	}
}

func (q *Qdisc) putBand(band netdev.Band, bytes int) error {
	return q.put(bandQdisc(band), unix.NLM_F_REPLACE, bandOptions(band, bytes))
}

// Keep puts the qdisc in place of the kernel's default, or fits the one that is there to a speed in Mbit/s.
func (q *Qdisc) Keep(speed int, classify netdev.Program) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	bytes := max(speed*bandBytesPerMbit, minBandBytes)
	present := q.list()
	if bytes == q.bandBytes && q.isWhole(present) {
		return nil
	}
	if _, isThere := present[rootQdisc]; !isThere {
		q.forget()
		if err := q.addRoot(); err != nil {
			return err
		}
	}
	if err := q.fill(bytes, classify); err != nil {
		q.forget()
		return errors.Join(err, q.on.RemoveQdisc(anyRoot))
	}
	isNew := q.bandBytes == 0
	q.bandBytes = bytes
	if isNew {
		q.skipEarlierDrops()
	}
	return nil
}

// skipEarlierDrops is for a qdisc that an earlier daemon may have left, with its counts.
func (q *Qdisc) skipEarlierDrops() {
	own := q.figures
	q.read()
	q.figures = own
}

func (q *Qdisc) isWhole(present map[tc.Qdisc]*netlink.QdiscStatistics) bool {
	for band := range netdev.Band(netdev.Bands) {
		if _, isThere := present[bandQdisc(band)]; !isThere {
			return false
		}
	}
	filters, err := rtnl.Dump(func() ([]netlink.Filter, error) { return netlink.FilterList(rtnl.Link(int(q.on)), netdev.QdiscHandle) })
	return err != nil || len(filters) > 0 // putting it again after a failed listing would make events without end
}

func (q *Qdisc) addRoot() error {
	// A qdisc cannot change its kind and keep its handle.
	if err := tc.UnlessAbsent(q.on.RemoveQdisc(anyRoot)); err != nil {
		return fmt.Errorf("remove an earlier daemon's qdisc: %w", err)
	}
	// This fails if an admin has just been quicker.
	return q.put(rootQdisc, unix.NLM_F_EXCL, rootOptions())
}

func (q *Qdisc) fill(bytes int, classify netdev.Program) error {
	for band := range netdev.Band(netdev.Bands) {
		if err := q.putBand(band, bytes); err != nil {
			return err
		}
	}
	return q.on.Put(tc.Filter{ID: classifier, Program: classify})
}

// Remove gives the kernel's default back, if the qdisc is there.
func (q *Qdisc) Remove() error {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.read()
	q.forget()
	return tc.UnlessAbsent(q.on.RemoveQdisc(anyRoot))
}

// Figures never fall, whatever becomes of the qdisc.
func (q *Qdisc) Figures() netdev.QueueFigures {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.read()
	return q.figures
}

// read follows the kernel's figures. If that fails, the last ones stand.
func (q *Qdisc) read() {
	if q.bandBytes == 0 {
		return
	}
	present := q.list()
	for band := range netdev.Band(netdev.Bands) {
		stats := present[bandQdisc(band)]
		if stats == nil || stats.Queue == nil || stats.Basic == nil {
			continue
		}
		queue, figures := stats.Queue, &q.figures.Bands[band]
		figures.Frames = int(queue.Qlen)
		figures.Bytes = int(queue.Backlog)
		if stats.Basic.Bytes < q.seen[band].sent { // someone has replaced it
			q.seen[band] = bandSeen{}
		}
		figures.Overflows += uint64(queue.Drops - q.seen[band].drops)
		q.seen[band].drops = queue.Drops
		q.seen[band].sent = stats.Basic.Bytes
	}
}

// forget is for a qdisc that has gone, or is about to.
func (q *Qdisc) forget() {
	q.bandBytes = 0
	for band := range netdev.Band(netdev.Bands) {
		q.forgetBand(band)
	}
}

func (q *Qdisc) forgetBand(band netdev.Band) {
	q.seen[band] = bandSeen{}
	q.figures.Bands[band].Frames = 0
	q.figures.Bands[band].Bytes = 0
}

// Purge drops the data that waits.
func (q *Qdisc) Purge() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.read()
	for band := netdev.ReservedBand; band < netdev.Bands; band++ {
		q.figures.Bands[band].Purged += q.empty(band)
	}
}

// Expire empties each band that has not yet sent as much as it held at a call at least maxWait ago. Its frames could arrive in another topology.
func (q *Qdisc) Expire(now time.Time) {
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
func (q *Qdisc) empty(band netdev.Band) uint64 {
	frames := q.figures.Bands[band].Frames
	if frames == 0 || q.on.RemoveQdisc(bandQdisc(band)) != nil {
		return 0
	}
	q.forgetBand(band)
	_ = q.putBand(band, q.bandBytes) // or else Keep, which the removal's event leads to, tries again and names the cause
	return uint64(frames)
}
