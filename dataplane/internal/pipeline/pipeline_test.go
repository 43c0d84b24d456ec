package pipeline

import (
	"bytes"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"bridged/dataplane/internal/socket"
	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

func TestCutFramesArriveWholeWithTheirOffloads(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mtus := rapid.IntRange(wire.MinMTU, 9000)
		first, last := chain(mtus.Draw(t, "first MTU"), mtus.Draw(t, "second MTU"))
		for range 3 {
			frame, arrived := testFrame(rapid.IntRange(60, wire.MaxFrame).Draw(t, "size"), 0), 0
			last.nics[1].deliver = func(record []byte) {
				if arrived++; !bytes.Equal(record[socket.VnetLen:], frame) || socket.ReadVnet(record) != superFrame {
					t.Fatal("the frame has changed")
				}
			}
			if first.receive(frame, superFrame); arrived != 1 {
				t.Fatalf("the frame arrived %d times", arrived)
			}
		}
	})
}

func TestForwardingAllocatesNothing(t *testing.T) {
	first, last := chain(9000, 1500)
	plain, arrived := plainBridge(), 0
	last.nics[1].deliver = func([]byte) { arrived++ }
	plain.nics[1].deliver = last.nics[1].deliver
	small, full, huge := testFrame(60, 0), testFrame(1518, 0), testFrame(65000, 0)
	allocations := testing.AllocsPerRun(100, func() {
		for _, b := range []*fakeBridge{first, plain} {
			b.receive(small, wire.Offload{})
			b.receive(full, wire.Offload{})
			b.receive(huge, superFrame)
		}
	})
	if allocations != 0 || arrived != 6*101 {
		t.Errorf("%v allocations for six frames, and %d arrived", allocations, arrived)
	}
}

func TestAHeldFrameKeepsItsSourceAfterALoopProbe(t *testing.T) {
	b, sent := plainBridge(), 0
	b.nics[1].deliver = func([]byte) { sent++ }
	injector := NewInjector(b.shared)
	probe := wire.LoopProbe{Origin: 8, Nonce: 1}
	injector.Forward(b.batch.Port, probe.Frame(0x10, false))

	held := forward.Outgoing{To: fdb.Local(1)}
	held.Header = wire.Header{Kind: wire.KindData, Way: wire.WayTree, Ingress: 4, SourcePort: 7}
	held.Bytes = hostFrame(0x20, 0x30, 60)
	injector.Release([]forward.Outgoing{held}, func(_ forward.PortID, reason forward.Reason) { t.Errorf("it was dropped as %v", reason) })
	if sent != 2 {
		t.Fatalf("%d frames were sent", sent)
	}
	if origin := b.nics[1].class.Source.Origin; origin != forward.OriginOf(&held.Header) {
		t.Errorf("it has used the share of port %d at %v", origin.Port(), origin.Bridge())
	}
}

// udpSuperFrame has a payload behind its headers, and the offload header that cuts it into datagrams of a size.
func udpSuperFrame(payload []byte, segmentSize uint16) ([]byte, wire.Offload) {
	ipv4 := []byte{0x45, 0, 0, 0, 0, 9, 0x40, 0, 64, byte(inet.UDP), 0, 0, 192, 0, 2, 1, 192, 0, 2, 2}
	frame := slices.Concat(ether.AppendHeader(nil, 4, 2, ether.TypeIPv4), ipv4, make([]byte, inet.UDPLen), payload)
	return frame, wire.Offload{NeedsChecksum: true, Segmentation: wire.SegmentUDP, SegmentSize: segmentSize, ChecksumStart: 34, ChecksumOffset: inet.UDPChecksumOffset}
}

func TestASuperFrameCrossesTheIslandAndIsCutAtTheEgress(t *testing.T) {
	first, last := chain(1500, 1500)
	var datagrams [][]byte
	last.nics[1].deliver = func(record []byte) {
		datagrams = append(datagrams, slices.Clone(record[socket.VnetLen+34+inet.UDPLen:]))
	}
	payload := testFrame(4999, 0)
	first.receive(udpSuperFrame(payload, 1000))
	if !slices.EqualFunc(datagrams, slices.Collect(slices.Chunk(payload, 1000)), bytes.Equal) {
		t.Errorf("%d datagrams have left, and they are not the five that were meant", len(datagrams))
	}
}

func TestASuperFrameThatCannotBeCutIsCountedAtTheIngress(t *testing.T) {
	b := plainBridge()
	b.nics[1].deliver = func([]byte) { t.Error("it has left") }
	b.receive(udpSuperFrame(make([]byte, 60_000), 1))
	if dropped := b.dropped(forward.Offload); dropped != 1 {
		t.Errorf("%d drops were counted", dropped)
	}
}
