package offload

import (
	"bytes"
	"encoding/binary"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

// ipFrame has the headers of a packet whose lengths and sums are still to be filled in.
func ipFrame(isV6 bool, protocol inet.Protocol, rest ...[]byte) []byte {
	header := slices.Concat(ether.AppendHeader(nil, 4, 2, ether.TypeIPv4), []byte{0x45, 0, 0, 0, 0, 9, 0x40, 0, 64, byte(protocol), 0, 0, 192, 0, 2, 1, 192, 0, 2, 2})
	if isV6 {
		header = slices.Concat(ether.AppendHeader(nil, 4, 2, ether.TypeIPv6), []byte{0x60, 0, 0, 0, 0, 0, byte(protocol), 64}, counting(32))
	}
	return append(header, slices.Concat(rest...)...)
}

func counting(size int) []byte {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(i % 251)
	}
	return b
}

// tcpHeader has the sequence number 0, and CWR, ACK, PSH and FIN.
var tcpHeader = []byte{0, 1, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0, 5 << 4, 0x99, 0, 0, 0xde, 0xad, 0, 0}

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

// sink is a worker: it only borrows the parts that it takes, and copies them when it is flushed.
type sink struct {
	Cutter
	frames [][]byte
	states []wire.Offload
	copied int
}

func (s *sink) take(frame []byte, state wire.Offload) {
	s.frames = append(s.frames, frame)
	s.states = append(s.states, state)
}

func (s *sink) flush() {
	for ; s.copied < len(s.frames); s.copied++ {
		s.frames[s.copied] = slices.Clone(s.frames[s.copied])
	}
}

// arrive reports whether the frame was taken.
func (s *sink) arrive(frame []byte, state wire.Offload) bool {
	if Prepare(frame, &state) {
		s.take(frame, state)
		return true
	}
	return s.Split(frame, state, s.take, s.flush)
}

// transports makes the checksums that were left to the kernel, and returns the checked payload of each IP packet.
func (s *sink) transports(t rapid.TB) (all [][]byte) {
	for i, frame := range s.frames {
		if state := s.states[i]; state.NeedsChecksum {
			summed := frame[state.ChecksumStart:]
			putChecksum(summed[state.ChecksumOffset:], inet.Sum(summed, 0))
		}
		all = append(all, checkedTransport(t, frame))
	}
	return all
}

// checkedTransport checks the lengths and sums of a frame, as its receiver would.
func checkedTransport(t rapid.TB, frame []byte) []byte {
	packet, _ := inet.Parse(frame)
	transport := packet.Payload(frame)
	switch {
	case packet.Transport+len(transport) != len(frame) || len(frame) > 65535:
		t.Fatalf("a frame of %d bytes has a payload of %d", len(frame), len(transport))
	case !packet.IsV6 && inet.Sum(frame[packet.Network:packet.Transport], 0) != 0xffff:
		t.Fatalf("the IP checksum is wrong")
	case inet.Sum(transport, packet.PseudoSum(frame, len(transport))) != 0xffff:
		t.Fatalf("the checksum of protocol %d is wrong", packet.Protocol)
	}
	return transport
}

func TestBigTCPLeavesAsOrdinarySuperFrames(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		payload := counting(rapid.IntRange(65536, 8*65535).Draw(t, "size"))
		frame := rapid.SampledFrom([][]byte{
			ipFrame(false, inet.TCP, tcpHeader),
			ipFrame(true, inet.TCP, tcpHeader),
			ipFrame(true, inet.HopByHop, []byte{byte(inet.TCP), 0, 0xc2, 4, 0, 0, 0, 0}, tcpHeader),
		}).Draw(t, "headers")
		state := wire.Offload{NeedsChecksum: true, Segmentation: wire.SegmentTCP4, ChecksumOffset: inet.TCPChecksumOffset}
		state.ChecksumStart = uint16(len(frame) - len(tcpHeader))
		state.SegmentSize = rapid.Uint16Range(500, 9000).Draw(t, "segment size")
		var out sink
		out.arrive(slices.Concat(frame, payload), state)
		parts := out.transports(t)

		var joined []byte
		for i, part := range parts {
			flags := byte(0x10)
			if i == 0 {
				flags |= tcpWindowReduced
			}
			if i == len(parts)-1 {
				flags |= tcpFinishFlags
			}
			if sequence := int(binary.BigEndian.Uint32(part[4:])); sequence != len(joined) || sequence%int(state.SegmentSize) != 0 || part[13] != flags {
				t.Fatalf("part %d has the sequence number %d and the flags %x", i, sequence, part[13])
			}
			joined = append(joined, part[inet.TCPLen:]...)
		}
		if !bytes.Equal(joined, payload) {
			t.Fatal("the payload has changed")
		}
	})
}

func TestTunnelledTCPIsCutAndFinishedInsideAndOut(t *testing.T) {
	const vxlanLen = 8
	rapid.Check(t, func(t *rapid.T) {
		payload := counting(rapid.IntRange(1, 65000).Draw(t, "size"))
		size := rapid.IntRange(32, 9000).Draw(t, "segment size")
		inner := finishedTCP(rapid.Bool().Draw(t, "inner IPv6"), payload)
		udp := []byte{0, 1, 0x12, 0xb5, 0, 0, 0xff, 0xff}
		frame := ipFrame(rapid.Bool().Draw(t, "outer IPv6"), inet.UDP, udp, make([]byte, vxlanLen), inner)
		start := uint16(len(frame) - len(payload) - inet.TCPLen)
		var out sink
		out.arrive(frame, wire.Offload{NeedsChecksum: true, Segmentation: wire.SegmentTCP4, SegmentSize: uint16(size), ChecksumStart: start, ChecksumOffset: inet.TCPChecksumOffset})
		var segments [][]byte
		for _, datagram := range out.transports(t) {
			segments = append(segments, checkedTransport(t, datagram[inet.UDPLen+vxlanLen:]))
		}
		wantSegments(t, segments, inet.IPv4Len+inet.TCPLen+size, payload)
	})
}

func TestAMergedFrameGetsItsChecksumBack(t *testing.T) {
	frame := ipFrame(true, inet.TCP, tcpHeader, counting(3000))
	binary.BigEndian.PutUint16(frame[ether.HeaderLen+4:], 3020)
	var out sink
	out.arrive(frame, wire.Offload{Segmentation: wire.SegmentTCP6, SegmentSize: 1000})
	if parts := out.transports(t); len(parts) != 1 {
		t.Errorf("%d frames left", len(parts))
	}
}

func TestUDPIsCutWhereTheKernelCannot(t *testing.T) {
	for _, test := range []struct {
		kernel          Support
		size, datagrams int
	}{{Support{}, 1000, 5}, {Support{SegmentsUDP: true}, 10, 500}, {Support{SegmentsUDP: true, RefusesSuperFrames: true}, 1000, 5}} {
		for _, isV6 := range []bool{false, true} {
			payload := counting(4999)
			frame := ipFrame(isV6, inet.UDP, make([]byte, inet.UDPLen), payload)
			start := uint16(len(frame) - len(payload) - inet.UDPLen)
			state := wire.Offload{NeedsChecksum: true, Segmentation: wire.SegmentUDP, SegmentSize: uint16(test.size), ChecksumStart: start, ChecksumOffset: inet.UDPChecksumOffset}
			if test.kernel.Takes(len(frame), &state) || (Support{SegmentsUDP: true}).Takes(len(frame), &state) != (test.datagrams <= maxUDPSegments) {
				t.Fatalf("%+v is left to the wrong kernel", test)
			}
			var out sink
			out.Segment(frame, state, out.take, out.flush)
			parts := out.transports(t)
			if len(parts) != test.datagrams {
				t.Fatalf("%d datagrams left, want %d", len(parts), test.datagrams)
			}
			for i, want := range slices.Collect(slices.Chunk(payload, test.size)) {
				if got := parts[i]; !bytes.Equal(got[inet.UDPLen:], want) || int(binary.BigEndian.Uint16(got[4:])) != len(got) {
					t.Fatalf("datagram %d is wrong", i)
				}
			}
		}
	}
}

// RFC 3720, B.4, gives the CRC of 32 zero bytes.
func TestSCTPGetsItsCRCAtTheIngress(t *testing.T) {
	frame := ipFrame(false, inet.SCTP, make([]byte, 32))
	state := wire.Offload{NeedsChecksum: true, ChecksumStart: 34, ChecksumOffset: sctpChecksumOffset}
	if !Prepare(frame, &state) || state.Pending() || !bytes.Equal(frame[42:46], []byte{0xaa, 0x36, 0x91, 0x8a}) {
		t.Errorf("the CRC is %x, and %+v is left to do", frame[42:46], state)
	}
}

func TestOversizedTCPBecomesSegmentsThatFit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		mtu := rapid.IntRange(576, 9000).Draw(t, "MTU")
		payload := counting(rapid.IntRange(mtu, 65000).Draw(t, "size"))
		frame := finishedTCP(rapid.Bool().Draw(t, "IPv6"), payload)
		sent := slices.Clone(frame)
		super, state := AsSuperFrame(nil, frame, wire.Offload{}, mtu)
		var out sink
		out.Segment(super, state, out.take, out.flush)
		wantSegments(t, out.transports(t), mtu, payload)
		if !bytes.Equal(frame, sent) {
			t.Fatal("the frame has changed for the other ports")
		}
	})
}

func TestDamagedOversizedTCPGetsNoGoodChecksums(t *testing.T) {
	frame := finishedTCP(false, counting(20_000))
	frame[5000]++
	if super, _ := AsSuperFrame(nil, frame, wire.Offload{}, 1500); super != nil {
		t.Error("it was made a super-frame")
	}
}

func TestASuperFrameOfTinySegmentsIsRefused(t *testing.T) {
	frame := finishedTCP(false, counting(60_000))
	state := wire.Offload{NeedsChecksum: true, Segmentation: wire.SegmentTCP4, SegmentSize: 1, ChecksumStart: 34, ChecksumOffset: inet.TCPChecksumOffset}
	var out sink
	if out.arrive(frame, state) || out.Segment(frame, state, out.take, out.flush) || len(out.frames) > 0 {
		t.Errorf("it was taken, and %d frames left", len(out.frames))
	}
}

func FuzzOffload(f *testing.F) {
	inner := slices.Concat([]byte{0x45, 0, 0, 100}, make([]byte, 28), []byte{5 << 4}, make([]byte, 67))
	f.Add(ipFrame(false, inet.UDP, make([]byte, 30), inner), true, uint8(wire.SegmentTCP4), uint16(84), uint16(16), uint16(25), false)
	f.Add(ipFrame(true, inet.UDP, counting(100)), false, uint8(wire.SegmentUDP), uint16(54), uint16(6), uint16(25), false)
	f.Add(ipFrame(true, inet.TCP, tcpHeader), true, uint8(wire.SegmentTCP6), uint16(54), uint16(16), uint16(1400), true)
	f.Add(ipFrame(false, inet.SCTP, counting(20)), true, uint8(0), uint16(34), uint16(8), uint16(0), false)
	f.Fuzz(func(t *testing.T, frame []byte, needsChecksum bool, kind uint8, start, offset, size uint16, big bool) {
		if big {
			frame = append(frame, make([]byte, 70_000)...)
		}
		state := wire.Offload{NeedsChecksum: needsChecksum, Segmentation: wire.Segmentation(kind), SegmentSize: size, ChecksumStart: start, ChecksumOffset: offset}
		outer, isIP := inet.Parse(frame)
		tunnelled := isIP && needsChecksum && isTunnelled(outer, state)
		var ingress sink
		var egress Cutter
		ingress.arrive(frame, state)
		for i, part := range ingress.frames {
			left := ingress.states[i]
			if tunnelled && left.Pending() {
				t.Error("work inside a tunnel was left to the kernel")
			}
			if super, segments := AsSuperFrame(nil, part, left, 576); super != nil {
				part, left = super, segments
			}
			egress.Segment(part, left, func(segment []byte, _ wire.Offload) {
				if len(segment) > len(part) {
					t.Errorf("a frame of %d bytes has a segment of %d", len(part), len(segment))
				}
			}, func() {})
		}
	})
}
