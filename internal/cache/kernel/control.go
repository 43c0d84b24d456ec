package kernel

import (
	"encoding/binary"
	"errors"
	"os"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/ringbuf"
	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
)

// ControlFrame is one that the sockets' filter has kept from the data.
type ControlFrame struct {
	// Index is that of its interface.
	Index int
	// Bytes are as on the wire, and the receiver's own.
	Bytes []byte
	cost  uint32
}

// controlRing waits in Go's own poller. The reader would wait in a system call,
// and each such wait keeps Go's monitor thread waking for 10 ms.
type controlRing struct {
	reader *ringbuf.Reader
	polled *os.File
}

func openControlRing(ring *ebpf.Map) (*controlRing, error) {
	if err := unix.SetNonblock(ring.FD(), true); err != nil {
		return nil, err
	}
	fd, err := unix.FcntlInt(uintptr(ring.FD()), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	polled := os.NewFile(uintptr(fd), "control ring")
	// Only a file that the poller has taken accepts a deadline.
	if err := polled.SetReadDeadline(time.Time{}); err != nil {
		return nil, errors.Join(err, polled.Close())
	}
	reader, err := ringbuf.NewReader(ring)
	if err != nil {
		return nil, errors.Join(err, polled.Close())
	}
	reader.SetDeadline(time.Now())
	return &controlRing{reader: reader, polled: polled}, nil
}

// close loses no frame, since the ports have gone.
func (r *controlRing) close() {
	_ = r.reader.Close()
	_ = r.polled.Close()
}

// ReadControl calls take with each control frame, until Close. Each must then be given to its port's ServedControl.
func (t *Tables) ReadControl(take func(ControlFrame)) {
	waiter, err := t.control.polled.SyscallConn()
	if err != nil {
		return // only if closed
	}
	var record ringbuf.Record
	_ = waiter.Read(func(uintptr) (isDone bool) { // it too fails only if closed
		for t.control.reader.ReadInto(&record) == nil {
			take(parseControl(record.RawSample))
		}
		return false
	})
}

func parseControl(record []byte) ControlFrame {
	const indexAt, tagAt, frameAt = 0, 4, 8
	frame := record[frameAt:]
	var tag []byte
	if value := binary.NativeEndian.Uint32(record[tagAt:]); value != 0 {
		tag = binary.BigEndian.AppendUint32(nil, value)
	}
	return ControlFrame{
		Index: int(binary.NativeEndian.Uint32(record[indexAt:])),
		Bytes: slices.Concat(frame[:ether.TypeOffset], tag, frame[ether.TypeOffset:]),
		cost:  uint32(len(frame)) + uint32(rawControlSizeCONTROL_OVERHEAD),
	}
}

// ServedControl makes room for the port's next control frames.
func (p *Port) ServedControl(frame ControlFrame) {
	atomic.AddUint32(&p.record.Control.Served, frame.cost)
}

// ControlFrames counts those that have arrived, and those of them for which there was no room.
func (p *Port) ControlFrames() (all, overruns uint64) {
	return atomic.LoadUint64(&p.record.ControlFrames), atomic.LoadUint64(&p.record.ControlOverruns)
}
