package harness

import (
	"encoding/binary"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

// Bulk describes the IPv4 packets with which a host overloads a link. No host has their IP addresses.
type Bulk struct {
	To ether.Addr
	// From is the first of the source addresses.
	From             ether.Addr
	Protocol         inet.Protocol
	Precedence       ether.PCP
	Flows, Addresses int
}

// BulkSize is the length of their frames.
const BulkSize = 1000

// Frames returns one for each flow.
func (b Bulk) Frames() (frames [][]byte) {
	const length = BulkSize - ether.HeaderLen
	be := binary.BigEndian
	for flow := range max(b.Flows, 1) {
		frame := ether.AppendHeader(nil, b.To, b.From+ether.Addr(flow%max(b.Addresses, 1))<<16, ether.TypeIPv4)
		frame = be.AppendUint16(append(frame, 0x45, byte(b.Precedence)<<5), length)
		frame = append(frame, 0, 0, 0, 0, 64, byte(b.Protocol), 0, 0, 203, 0, 113, 1, 203, 0, 113, 2)
		frame = be.AppendUint16(be.AppendUint16(frame, uint16(1024+flow)), 9)
		// These are UDP's length, and further on that of TCP's header.
		frame = append(be.AppendUint16(frame, length-inet.IPv4Len), 0, 0, 0, 0, 0, 0, inet.TCPLen/4<<4)
		frames = append(frames, append(frame, make([]byte, BulkSize-len(frame))...))
	}
	return frames
}
