package transmit

import (
	"cmp"
	"fmt"
	"io"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"bridged/dataplane/fallback"
	"bridged/dataplane/internal/carrier"
	"bridged/dataplane/internal/socket"
	"bridged/internal/host/netdev"
)

// minSendBuffer lets a super-frame in. Beyond it the kernel gets two
// milliseconds of frames, and the rest waits in our queues, where priority and source count.
const minSendBuffer = 32 << 10

// NIC sends by packet sockets. It prefers the one that bypasses the qdisc, which
// is faster. But that one drops a super-frame that the device cannot segment,
// and cannot tell a full queue from a frame that will never fit, so such frames
// take the other. Later ones follow them until they have left, to stay in order.
type NIC struct {
	mtu     func() int
	recheck *carrier.Recheck
	tuning  atomic.Pointer[netdev.Tuning]

	// Control sends the control frames, so that no data can fill their send buffer.
	Control        socket.FD
	bypass, queued prioritySocket
	bands          bandSockets
	tagged         tagRing
	// queuedSends counts the sends through the qdisc whose frames may still wait in the kernel.
	queuedSends atomic.Uint64
}

// OpenNIC opens the sockets that every interface needs. Any that it fails to open later is recorded in fallbacks.
func OpenNIC(index int, mtu func() int, fallbacks *fallback.Set, recheck *carrier.Recheck) (*NIC, error) {
	n := &NIC{mtu: mtu, recheck: recheck, bands: bandSockets{index: index, fallbacks: fallbacks}, tagged: tagRing{index: index, fallbacks: fallbacks}}
	n.tuning.Store(&netdev.Tuning{})
	var bypassErr, queuedErr, controlErr error
	n.bypass.FD, bypassErr = socket.OpenSending(index, socket.FD.BypassQdisc)
	n.queued.FD, queuedErr = socket.OpenSending(index)
	n.Control, controlErr = socket.OpenSending(index, socket.FD.BypassQdisc, setControlPriority)
	if err := cmp.Or(bypassErr, queuedErr, controlErr); err != nil {
		n.Close()
		return nil, err
	}
	return n, nil
}

func setControlPriority(fd socket.FD) error {
	if err := fd.SetPriority(netdev.ControlPriority); err != nil {
		return fmt.Errorf("priority of control frames: %w", err)
	}
	return nil
}

// Close closes all its sockets.
func (n *NIC) Close() {
	socket.CloseAll([]io.Closer{n.Control, &n.bypass, &n.queued, &n.bands, &n.tagged})
}

// SendControl reports whether the kernel has taken a control frame.
func (n *NIC) SendControl(frame []byte) bool {
	var noOffloads [socket.VnetLen]byte
	_, err := unix.Writev(int(n.Control), [][]byte{noOffloads[:], frame})
	return err == nil
}

// HasOwnQdisc reports whether the interface had the daemon's qdisc at the last Tune.
func (n *NIC) HasOwnQdisc() bool { return n.tuning.Load().OwnQdisc }

// Tune follows a change of the interface's speed, qdisc or filters. Control frames bypass any qdisc but the daemon's
// own, in which they take the first band. Past that one they would meet a NIC's ring that cached frames keep full.
func (n *NIC) Tune(t netdev.Tuning) {
	n.tuning.Store(&t)
	steerControl := n.Control.BypassQdisc
	if t.OwnQdisc {
		steerControl = n.Control.UseQdisc
	}
	_ = steerControl() // does not fail on an open socket
	size := max(min(cmp.Or(t.Speed, 1000), 100_000)*250, minSendBuffer)
	if t.AdminQdisc {
		size = 2 * minSendBuffer // it may be far slower than the link
	}
	n.bypass.SetSendBuffer(size)
	n.queued.SetSendBuffer(size)
	n.bands.setSendBuffer(size)
}

// Transmit sends as far as the messages have one priority.
func (n *NIC) Transmit(batch *Batch, first int) (sent int, refusal Refusal) {
	t, m := n.tuning.Load(), &batch.messages[first]
	priority, end := batch.run(first, t.OwnQdisc)
	headers := batch.headers[first:end]
	switch {
	case t.OwnQdisc:
		sent, refusal = n.sendToBand(t, m.Band, priority, headers)
	case n.mayBypass(t, batch.messages[first:end]):
		sent, refusal = n.sendPast(t, priority, headers)
	default:
		sent, refusal = n.sendQueued(t, priority, headers)
	}
	if refusal == TooBig && m.fitsTagRing(n.mtu()) {
		return n.sendTagged(t, priority, m)
	}
	return sent, refusal
}

func (n *NIC) sendToBand(t *netdev.Tuning, band netdev.Band, priority netdev.Priority, headers []mmsghdr) (int, Refusal) {
	s := n.bands.of(band)
	if s == nil {
		s = &n.queued // the frame still gets its band, and only shares a buffer with others
	}
	sent, errno := s.send(priority, headers)
	return sent, explain(t, errno)
}

func (n *NIC) mayBypass(t *netdev.Tuning, messages []Message) bool {
	// A bypass skips filters too, and picks the device's queue by the CPU and not by the flow.
	if t.AdminQdisc || t.Filtered || t.MultiQueue {
		return false
	}
	for i := range messages {
		if messages[i].isSuper {
			return false
		}
	}
	if sends := n.queuedSends.Load(); sends > 0 {
		if n.holdsFrames() {
			return false
		}
		n.queuedSends.CompareAndSwap(sends, 0)
	}
	return true
}

func (n *NIC) sendPast(t *netdev.Tuning, priority netdev.Priority, headers []mmsghdr) (int, Refusal) {
	sent, errno := n.bypass.send(priority, headers)
	if refusal := explain(t, errno); refusal != QdiscFull {
		return sent, refusal
	}
	// The NIC's ring is full, or its link is down.
	n.recheck.Request()
	return n.sendQueued(t, priority, headers)
}

func (n *NIC) sendQueued(t *netdev.Tuning, priority netdev.Priority, headers []mmsghdr) (int, Refusal) {
	if t.Filtered {
		// A batch hides why it ended early, and the filter would see that frame twice.
		headers = headers[:1]
	}
	sent, errno := n.queued.send(priority, headers)
	if t.HasQdisc {
		n.queuedSends.Add(1)
	}
	if refusal := explain(t, errno); refusal != QdiscFull || n.holdsFrames() {
		return sent, refusal
	}
	// The qdisc may have just emptied. If not, a filter that no event tells of is at work.
	sent, errno = n.queued.send(priority, headers[:1])
	if errno == unix.ENOBUFS {
		return 0, Filtered
	}
	return sent, refusalOf(errno)
}

func (n *NIC) sendTagged(t *netdev.Tuning, priority netdev.Priority, m *Message) (int, Refusal) {
	errno := n.tagged.send(m, priority)
	if t.HasQdisc {
		n.queuedSends.Add(1)
	}
	switch refusal := explain(t, errno); {
	case refusal == NoRefusal:
		return 1, NoRefusal
	case refusal == Failed && errno == unix.ENOBUFS && m.freeTags() == maxFreeTags:
		return 0, TooBig // the other end of a veth allows for one tag
	case refusal == QdiscFull && !n.holdsFrames():
		return 0, Filtered
	default:
		return 0, refusal
	}
}

// explain says what an error means on an interface. The kernel gives ENOBUFS for any frame that it drops.
func explain(t *netdev.Tuning, errno unix.Errno) Refusal {
	switch {
	case errno == unix.EAGAIN && t.OwnQdisc:
		return BandBusy
	case errno != unix.ENOBUFS:
		return refusalOf(errno)
	case t.OwnQdisc:
		return Overflow
	case t.Filtered:
		return Filtered
	case !t.HasQdisc:
		return Failed // there is no queue to wait for
	default:
		return QdiscFull
	}
}

// holdsFrames reports whether something sent through the qdisc still waits in the kernel.
func (n *NIC) holdsFrames() bool { return n.queued.HoldsFrames() || n.tagged.holdsFrames() }
