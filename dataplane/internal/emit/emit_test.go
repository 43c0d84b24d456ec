package emit

import (
	"bytes"
	"slices"
	"sync/atomic"
	"testing"

	"pgregory.net/rapid"

	"bridged/dataplane/internal/capture"
	"bridged/dataplane/internal/carrier"
	"bridged/dataplane/internal/egress"
	"bridged/dataplane/internal/notice"
	"bridged/dataplane/internal/socket"
	"bridged/dataplane/internal/tally"
	"bridged/dataplane/internal/transmit"
	"bridged/fdb"
	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/counters"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// link is an interface that keeps what it is sent, each frame behind its offload header.
type link struct {
	counters tally.Port
	isDown   bool
	records  [][]byte
}

func (l *link) Transmit(batch *transmit.Batch, first int) (int, transmit.Refusal) {
	if l.isDown {
		return 0, transmit.Failed
	}
	m := &batch.Messages()[first]
	record := make([]byte, socket.VnetLen+m.Size)
	m.CopyTo(record)
	l.records = append(l.records, record)
	return 1, transmit.NoRefusal
}

// bridge floods what arrives on port 0.
type bridge struct {
	*Emitter
	table    *forward.Table
	stations *fdb.Table
	links    [3]link
	arrival  forward.Arrival
	verdict  forward.Verdict
}

// newBridge takes port 1. Port 2 is closed.
func newBridge(out forward.Port, kernel netdev.Attachment) *bridge {
	b := &bridge{Emitter: New(&egress.Ports{}, notice.NewQueue()), stations: fdb.New(16)}
	b.table = &forward.Table{Self: 2, Expires: mono.Never, Ports: []forward.Port{{Mode: forward.Bare}, out, {}}}
	if out.Core {
		b.table.TreePorts = []forward.PortID{1}
	} else {
		b.table.BarePorts = []forward.PortID{0, 1}
	}
	var table atomic.Pointer[forward.Table]
	table.Store(b.table)
	for id := range forward.PortID(len(b.links)) {
		config := egress.Config{ID: id, Table: &table, Counters: &b.links[id].counters, Capture: &capture.Point{}, Recheck: carrier.NewRecheck(), Notices: b.notices}
		b.ports[id].Store(egress.New(config, kernel, &b.links[id]))
	}
	return b
}

func (b *bridge) forward(frame []byte, state wire.Offload) (isAliased bool) {
	b.arrival.Bytes = frame
	b.arrival.Offload = state
	b.table.Decide(b.stations, &b.arrival, &b.verdict)
	return b.Emit(b.table, &b.arrival, &b.verdict)
}

// sent returns what has left by a port since the last call.
func (b *bridge) sent(id forward.PortID) (records [][]byte) {
	b.Flush()
	records, b.links[id].records = b.links[id].records, nil
	return records
}

const transportAt = ether.HeaderLen + inet.IPv4Len

// packet is a multicast frame with its lengths, and with the sum that a host leaves for the kernel to finish.
func packet(protocol inet.Protocol, payload []byte) ([]byte, wire.Offload) {
	state := wire.Offload{NeedsChecksum: true, ChecksumStart: transportAt, ChecksumOffset: inet.UDPChecksumOffset}
	header := make([]byte, inet.UDPLen)
	if protocol == inet.TCP {
		state.ChecksumOffset = inet.TCPChecksumOffset
		header = append(make([]byte, 12), 5<<4, 0x10, 0, 0, 0, 0, 0, 0)
	}
	length := inet.IPv4Len + len(header) + len(payload)
	ip := []byte{0x45, 0, byte(length >> 8), byte(length), 0, 9, 0x40, 0, 64, byte(protocol), 0, 0, 192, 0, 2, 1, 192, 0, 2, 2}
	return slices.Concat(ether.AppendHeader(nil, 0x0300_0000_0001, 2, ether.TypeIPv4), ip, header, payload), state
}

func superFrame(protocol inet.Protocol, payload []byte) ([]byte, wire.Offload) {
	frame, state := packet(protocol, payload)
	state.SegmentSize = 1000
	state.Segmentation = wire.SegmentTCP4
	if protocol == inet.UDP {
		state.Segmentation = wire.SegmentUDP
	}
	return frame, state
}

func counting(size int) []byte {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(i % 251)
	}
	return b
}

// joined returns the payloads of finished segments that fit an MTU of 1500.
func joined(t rapid.TB, records [][]byte, headerLen int) (payload []byte) {
	for _, record := range records {
		frame := record[socket.VnetLen:]
		if state := socket.ReadVnet(record); state.Pending() || len(frame) > ether.HeaderLen+1500 {
			t.Fatalf("a frame of %d bytes leaves %+v to the kernel", len(frame), state)
		}
		payload = append(payload, frame[transportAt+headerLen:]...)
	}
	return payload
}

var (
	access = forward.Port{Mode: forward.Bare, MTU: 1500}
	core   = forward.Port{Mode: forward.Tree, Core: true, MTU: 1500}
)

func TestFramesWaitForAFullBatchOrAFlushAndAreCounted(t *testing.T) {
	b := newBridge(access, netdev.Attachment{})
	frame, state := packet(inet.UDP, nil)
	for range socket.BatchSize + 1 {
		b.forward(frame, state)
	}
	early, all := len(b.links[1].records), len(b.sent(1))
	var sum counters.Forwarded
	b.AddForwarded(&sum)
	if early != socket.BatchSize || all != early+1 || sum[wire.Ways][0] != uint64(all) {
		t.Errorf("%d frames left at first and %d in all, and the counts are %v", early, all, sum)
	}
}

func TestARemovedPortGetsNoMoreFrames(t *testing.T) {
	b := newBridge(access, netdev.Attachment{})
	b.forward(packet(inet.UDP, nil))
	before := len(b.sent(1))
	b.ports[1].Store(nil)
	b.Forget(1)
	b.forward(packet(inet.UDP, nil))
	if after := len(b.sent(1)); before != 1 || after != 0 {
		t.Errorf("%d frames left before, and %d after", before, after)
	}
}

func TestASuperFrameIsCutOnlyWhereTheKernelCannot(t *testing.T) {
	payload := counting(4999)
	frame, state := superFrame(inet.UDP, payload)
	b := newBridge(access, netdev.Attachment{SegmentsUDP: true})
	b.forward(frame, state)
	if records := b.sent(1); len(records) != 1 || socket.ReadVnet(records[0]) != state {
		t.Errorf("a new kernel got %d frames, or other offloads", len(records))
	}
	b = newBridge(access, netdev.Attachment{})
	b.forward(frame, state)
	if records := b.sent(1); len(records) != 5 || !bytes.Equal(joined(t, records, inet.UDPLen), payload) {
		t.Errorf("an old kernel got %d frames, or another payload", len(records))
	}
	state.ChecksumStart++
	b.forward(frame, state)
	if left, drops := len(b.sent(1)), b.links[1].counters.Dropped(forward.Offload); left != 0 || drops != 1 {
		t.Errorf("with a false header %d frames left, and %d were dropped", left, drops)
	}
}

func TestOversizedTCPLeavesInSegmentsEvenWhereTheKernelMakesNone(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := newBridge(access, netdev.Attachment{RefusesSuperFrames: true})
		payload := counting(rapid.IntRange(3000, 130_000).Draw(t, "size"))
		b.forward(packet(inet.TCP, payload[:len(payload)/2]))
		b.forward(packet(inet.TCP, payload[len(payload)/2:]))
		if !bytes.Equal(joined(t, b.sent(1), inet.TCPLen), payload) {
			t.Fatal("the payload has changed")
		}
	})
}

func TestTwoOversizedPacketsInABatchStayApart(t *testing.T) {
	b := newBridge(access, netdev.Attachment{})
	for fill := range byte(2) {
		b.forward(packet(inet.TCP, bytes.Repeat([]byte{fill}, 5000)))
	}
	records := b.sent(1)
	if len(records) != 2 || records[0][4000] != 0 || records[1][4000] != 1 || socket.ReadVnet(records[0]).SegmentSize != 1460 {
		t.Errorf("%d frames left, or not as two super-frames", len(records))
	}
}

func TestAnyOtherOversizedFrameIsLeftToTheKernel(t *testing.T) {
	b := newBridge(access, netdev.Attachment{})
	frame, _ := packet(inet.TCP, counting(20_000)) // with a wrong checksum
	b.forward(frame, wire.Offload{})
	if records := b.sent(1); len(records) != 1 || !bytes.Equal(records[0], slices.Concat(make([]byte, socket.VnetLen), frame)) {
		t.Errorf("%d frames left, or not as it came", len(records))
	}
}

func TestACopyOfAFloodIsNotKeptForAnotherPort(t *testing.T) {
	b := newBridge(forward.Port{Mode: forward.Bare, Edge: true, MTU: 1500}, netdev.Attachment{})
	b.links[1].isDown = true
	b.forward(packet(inet.UDP, nil))
	b.Flush()
	if drops := b.links[1].counters.Dropped(forward.SendError); drops != 1 {
		t.Errorf("%d drops were counted", drops)
	}
}

func TestAWrappedFrameIsCutIntoPiecesThatFitTheLink(t *testing.T) {
	b := newBridge(core, netdev.Attachment{})
	frame, state := superFrame(inet.TCP, counting(20_000))
	b.forward(frame, state)
	var whole []byte
	for _, record := range b.sent(1) {
		var header wire.Header
		payload, err := header.Parse(record[socket.VnetLen:])
		if err != nil || len(record) > socket.VnetLen+ether.HeaderLen+1500 || int(header.Piece.Offset) != len(whole) || header.Offload != state {
			t.Fatalf("a piece of %d bytes has the header %+v: %v", len(record), header, err)
		}
		whole = append(whole, payload...)
	}
	if !bytes.Equal(whole, frame) {
		t.Error("the frame has changed")
	}
}

func TestAnAliasedSuperFrameIsCutWhereTheKernelCannotSegmentIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b, book := newBridge(core, netdev.Attachment{RefusesSuperFrames: true}), &alias.Book{}
		b.table.Ports[1].Aliases = book
		book.SetTerms(wire.AliasesAll)
		payload := counting(rapid.IntRange(100, 65000).Draw(t, "size"))
		frame, state := superFrame(inet.TCP, payload)
		for i := 0; i < 20 && len(b.notices.Events()) == 0; i++ {
			b.arrival.Now += 1e6
			b.forward(frame, state)
		}
		if len(b.sent(1)) == 0 || len(b.notices.Events()) == 0 {
			t.Fatal("nothing left wrapped, or no wish was made")
		}
		book.AddOutgoing(1, 0, &(<-b.notices.Events()).Wish.Meaning).SetUsable(true)
		if !b.forward(frame, state) || !bytes.Equal(joined(t, b.sent(1), inet.TCPLen), payload) {
			t.Fatal("the frame was not aliased, or its payload has changed")
		}
	})
}

func TestAMirrorGetsFramesAsTheyAreOnTheWire(t *testing.T) {
	b := newBridge(core, netdev.Attachment{})
	for id := range 2 {
		b.table.Ports[id].Mirrored = true
		b.table.Ports[id].MirroredTo = 2
	}
	frame, _ := packet(inet.UDP, counting(500))
	b.forward(frame, wire.Offload{})
	b.MirrorArrival(b.table, &b.arrival)
	copies := b.sent(2)
	if len(copies) != 2 || !bytes.Equal(copies[0], b.sent(1)[0]) || !bytes.Equal(copies[1][socket.VnetLen:], frame) {
		t.Errorf("it got %d frames, or other ones", len(copies))
	}
}
