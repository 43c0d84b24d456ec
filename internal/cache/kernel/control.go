package kernel

import (
	"encoding/binary"
	"errors"
	"os"
	"slices"
	"sync/atomic"

	"github.com/cilium/ebpf/ringbuf"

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

// ReadControl calls take with each control frame, until Close. Each must then be given to its port's ServedControl.
func (t *Tables) ReadControl(take func(ControlFrame)) {
	const indexAt, tagAt, frameAt = 0, 4, 8
	var record ringbuf.Record
	for {
		if err := t.control.ReadInto(&record); errors.Is(err, os.ErrClosed) {
			return
		} else if err != nil {
			continue
		}
		raw := record.RawSample
		frame := raw[frameAt:]
		var tag []byte
		if value := binary.NativeEndian.Uint32(raw[tagAt:]); value != 0 {
			tag = binary.BigEndian.AppendUint32(nil, value)
		}
		take(ControlFrame{
			Index: int(binary.NativeEndian.Uint32(raw[indexAt:])),
			Bytes: slices.Concat(frame[:ether.TypeOffset], tag, frame[ether.TypeOffset:]),
			cost:  uint32(len(frame)) + uint32(rawControlSizeCONTROL_OVERHEAD),
		})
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
