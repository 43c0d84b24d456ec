package forward

import (
	"encoding/binary"

	"bridged/internal/base/scramble"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
	"bridged/internal/policy"
)

// flow picks the byte that keeps frames on one path.
func (t *Table) flow(frame []byte, vlan ether.VLAN) uint8 {
	switch t.Spread {
	case policy.SpreadVLAN:
		return uint8(vlan + vlan>>8)
	case policy.SpreadPair:
		return uint8(pairHash(frame) >> 56)
	default:
		return uint8(flowHash(frame) >> 56)
	}
}

// SetOf returns the path set of the frames between two stations, unless that depends on what they carry. The source may be zero.
func (t *Table) SetOf(flow wire.Flow) (set uint8, isFixed bool) {
	frame := ether.AppendHeader(nil, flow.To, flow.From, 0)
	isFixed = t.Spread == policy.SpreadVLAN || t.Spread == policy.SpreadPair && flow.From != 0
	return t.flow(frame, flow.VLAN) % t.PathSets, isFixed
}

// flowHash is the same for both directions of a flow. Fragments have no ports,
// so all fragments between two addresses count as one flow.
func flowHash(frame []byte) uint64 {
	packet, isIP := inet.Parse(frame)
	if !isIP {
		return pairHash(frame)
	}
	var from, to uint64
	addresses := packet.Addresses(frame)
	for i, half := 0, len(addresses)/2; i < half; i += 4 {
		from = scramble.Mix(from + uint64(binary.BigEndian.Uint32(addresses[i:])))
		to = scramble.Mix(to + uint64(binary.BigEndian.Uint32(addresses[half+i:])))
	}
	hasPorts := packet.Protocol == inet.TCP || packet.Protocol == inet.UDP || packet.Protocol == inet.SCTP
	if ports := frame[packet.Transport:]; hasPorts && !packet.IsFragment && len(ports) >= 4 {
		from = scramble.Mix(from + uint64(binary.BigEndian.Uint16(ports)))
		to = scramble.Mix(to + uint64(binary.BigEndian.Uint16(ports[2:])))
	}
	return scramble.Mix(from + to)
}

func pairHash(frame []byte) uint64 {
	return scramble.Mix(scramble.Mix(uint64(ether.Destination(frame))) + scramble.Mix(uint64(ether.Source(frame))))
}
