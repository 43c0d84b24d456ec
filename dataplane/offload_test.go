package dataplane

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

// collect checks the lengths and sums of what leaves a fake interface, as its receiver would.
func collect(t interface{ Fatalf(string, ...any) }, out *fakeNIC) *[][]byte {
	var transports [][]byte
	out.deliver = func(record []byte) {
		frame, offload := slices.Clone(record[vnetLen:]), readVnet(record)
		if offload.NeedsChecksum {
			summed := frame[offload.ChecksumStart:]
			putChecksum(summed[offload.ChecksumOffset:], inet.Sum(summed, 0))
		}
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
		transports = append(transports, transport)
	}
	return &transports
}

func TestBigTCPLeavesAsOrdinarySuperFrames(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		payload := counting(rapid.IntRange(65536, 8*65535).Draw(t, "size"))
		frame := rapid.SampledFrom([][]byte{
			ipFrame(false, inet.TCP, tcpHeader),
			ipFrame(true, inet.TCP, tcpHeader),
			ipFrame(true, inet.HopByHop, []byte{byte(inet.TCP), 0, 0xc2, 4, 0, 0, 0, 0}, tcpHeader),
		}).Draw(t, "headers")
		offload := superFrame
		offload.ChecksumStart = uint16(len(frame) - len(tcpHeader))
		offload.SegmentSize = rapid.Uint16Range(500, 9000).Draw(t, "segment size")
		b := plainBridge()
		parts := collect(t, &b.nics[1])
		b.receive(slices.Concat(frame, payload), offload)

		var joined []byte
		for i, part := range *parts {
			flags := byte(0x10)
			if i == 0 {
				flags |= tcpWindowReduced
			}
			if i == len(*parts)-1 {
				flags |= tcpFinishFlags
			}
			if sequence := int(binary.BigEndian.Uint32(part[4:])); sequence != len(joined) || sequence%int(offload.SegmentSize) != 0 || part[13] != flags {
				t.Fatalf("part %d has the sequence number %d and the flags %x", i, sequence, part[13])
			}
			joined = append(joined, part[inet.TCPLen:]...)
		}
		if !bytes.Equal(joined, payload) {
			t.Fatal("the payload has changed")
		}
	})
}

func TestAMergedFrameGetsItsChecksumBack(t *testing.T) {
	b := plainBridge()
	parts := collect(t, &b.nics[1])
	frame := ipFrame(true, inet.TCP, tcpHeader, counting(3000))
	binary.BigEndian.PutUint16(frame[ether.HeaderLen+4:], 3020)
	b.receive(frame, wire.Offload{Segmentation: wire.SegmentTCP6, SegmentSize: 1000})
	if len(*parts) != 1 {
		t.Errorf("%d frames left", len(*parts))
	}
}

func TestTheEgressSegmentsUDPWhereItsKernelCannot(t *testing.T) {
	for _, test := range []struct {
		kernelCan       bool
		size, datagrams int
	}{{false, 1000, 5}, {true, 10, 500}} {
		for _, isV6 := range []bool{false, true} {
			first, last := chain(1500, 1500)
			last.plane.ports[1].Load().segmentsUDP = test.kernelCan
			parts := collect(t, &last.nics[1])
			payload := counting(4999)
			frame := ipFrame(isV6, inet.UDP, make([]byte, inet.UDPLen), payload)
			start := uint16(len(frame) - len(payload) - inet.UDPLen)
			first.receive(frame, wire.Offload{NeedsChecksum: true, Segmentation: wire.SegmentUDP, SegmentSize: uint16(test.size), ChecksumStart: start, ChecksumOffset: inet.UDPChecksumOffset})
			if len(*parts) != test.datagrams {
				t.Fatalf("%d datagrams left, want %d", len(*parts), test.datagrams)
			}
			for i, want := range slices.Collect(slices.Chunk(payload, test.size)) {
				if got := (*parts)[i]; !bytes.Equal(got[inet.UDPLen:], want) || int(binary.BigEndian.Uint16(got[4:])) != len(got) {
					t.Fatalf("datagram %d is wrong", i)
				}
			}
		}
	}
}

// RFC 3720, B.4, gives the CRC of 32 zero bytes.
func TestSCTPGetsItsCRCAtEitherEnd(t *testing.T) {
	offload := wire.Offload{NeedsChecksum: true, ChecksumStart: 34, ChecksumOffset: sctpChecksumOffset}
	for _, olderIngress := range []bool{false, true} {
		first, last := chain(1500, 1500)
		var record []byte
		last.nics[1].deliver = func(sent []byte) { record = sent }
		frame := ipFrame(false, inet.SCTP, make([]byte, 32))
		if olderIngress {
			first.forward(first.plane.ports[0].Load(), frame, offload)
			first.flush()
		} else {
			first.receive(frame, offload)
		}
		if crc := record[vnetLen+42:][:4]; new(readVnet(record)).Pending() || !bytes.Equal(crc, []byte{0xaa, 0x36, 0x91, 0x8a}) {
			t.Errorf("the CRC is %x, and %+v is left to do", crc, readVnet(record))
		}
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
		b := plainBridge()
		offload := wire.Offload{NeedsChecksum: needsChecksum, Segmentation: wire.Segmentation(kind), SegmentSize: size, ChecksumStart: start, ChecksumOffset: offset}
		outer, isIP := inet.Parse(frame)
		tunnelled := isIP && needsChecksum && isTunnelled(outer, offload)
		b.nics[1].deliver = func(record []byte) {
			if tunnelled && new(readVnet(record)).Pending() {
				t.Error("work inside a tunnel was left to the kernel")
			}
		}
		b.receive(frame, offload)
	})
}
