package ether

import "encoding/binary"

// ReverseARP returns the broadcast with which a station asks for its own IPv4 address (RFC 903).
// Hosts ignore it and switches learn from it, so hypervisors announce a guest that has moved with it.
func ReverseARP(station Addr) []byte {
	const hardwareEthernet, requestReverse, ipv4Len = 1, 3, 4
	be := binary.BigEndian
	frame := AppendHeader(make([]byte, 0, MinLen), Broadcast, station, TypeRARP)
	frame = be.AppendUint16(frame, hardwareEthernet)
	frame = be.AppendUint16(frame, uint16(TypeIPv4))
	frame = append(frame, AddrLen, ipv4Len)
	frame = be.AppendUint16(frame, requestReverse)
	for range 2 { // as the sender and as the target
		frame = be.AppendUint32(station.Append(frame), 0)
	}
	return frame[:MinLen]
}
