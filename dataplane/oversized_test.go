package dataplane

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

// finishedTCP has its lengths and sums.
func finishedTCP(isV6 bool, payload []byte) []byte {
	frame := ipFrame(isV6, inet.TCP, tcpHeader, payload)
	packet, _ := inet.Parse(frame)
	resize(frame, packet, 0)
	resum(frame[packet.Transport:], inet.TCPChecksumOffset, packet.PseudoSum(frame, len(frame)-packet.Transport))
	return frame
}

// wantSegments checks that TCP segments fit an MTU, and add up to a payload.
func wantSegments(t *rapid.T, segments [][]byte, mtu int, payload []byte) {
	var joined []byte
	for _, segment := range segments {
		if inet.IPv4Len+len(segment) > mtu || int(binary.BigEndian.Uint32(segment[4:])) != len(joined) {
			t.Fatalf("the segment at %d has %d bytes, or another number", len(joined), len(segment))
		}
		joined = append(joined, segment[inet.TCPLen:]...)
	}
	if !bytes.Equal(joined, payload) {
		t.Fatalf("%d of %d bytes left, or other ones", len(joined), len(payload))
	}
}

func TestOversizedTCPLeavesInSegmentsEvenWhereTheKernelMakesNone(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		payload := counting(rapid.IntRange(1, 65000).Draw(t, "size"))
		frame := finishedTCP(rapid.Bool().Draw(t, "IPv6"), payload)
		sent := slices.Clone(frame)
		b, mtu := plainBridge(), rapid.IntRange(576, 9000).Draw(t, "MTU")
		b.table.Ports[1].MTU = mtu
		b.plane.ports[1].Load().refusesSuperFrames = true
		segments := collect(t, &b.nics[1])
		b.receive(frame, wire.Offload{})
		wantSegments(t, *segments, mtu, payload)
		if !bytes.Equal(frame, sent) {
			t.Fatal("the frame has changed for the other ports")
		}
	})
}

func TestDamagedOversizedTCPGetsNoGoodChecksums(t *testing.T) {
	frame := finishedTCP(false, counting(20_000))
	frame[5000]++
	b, left := plainBridge(), 0
	b.table.Ports[1].MTU = 1500
	b.nics[1].deliver = func(record []byte) {
		if left++; !bytes.Equal(record[vnetLen:], frame) || readVnet(record) != (wire.Offload{}) {
			t.Error("the frame was not left to the kernel as it came")
		}
	}
	if b.receive(frame, wire.Offload{}); left != 1 {
		t.Errorf("%d frames left", left)
	}
}

func TestASuperFrameOfTinySegmentsIsRefused(t *testing.T) {
	b, offload := plainBridge(), superFrame
	offload.ChecksumStart, offload.SegmentSize = ether.HeaderLen+inet.IPv4Len, 1
	b.nics[1].deliver = func([]byte) { t.Error("it has left") }
	b.receive(finishedTCP(false, counting(60_000)), offload)
	if drops := b.plane.ports[0].Load().drops[forward.Offload].Load(); drops != 1 {
		t.Errorf("%d drops were counted", drops)
	}
}

func TestAnAliasedSuperFrameIsCutWhereTheKernelCannotSegmentIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		line := wholeChain(1500, 1500)
		payload := counting(rapid.IntRange(100, 65000).Draw(t, "size"))
		frame := finishedTCP(false, payload)
		ether.Addr(0x0300_0000_0001).Put(frame)
		packet, _ := inet.Parse(frame)
		offload := reopenChecksum(frame, packet, wire.Offload{Segmentation: wire.SegmentTCP4, SegmentSize: 1460})
		line[0].plane.ports[1].Load().refusesSuperFrames = true
		segments := collect(t, &line[2].nics[1])
		talk := func() { line[0].receive(slices.Clone(frame), offload) }
		aliasedLink(t, line[0], line[1], talk)
		*segments = nil
		talk()
		wantSegments(t, *segments, 1500, payload)
	})
}
