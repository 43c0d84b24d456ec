package sim

import (
	"encoding/binary"
	"time"

	"bridged/internal/frame/ether"
)

// broadcast has a node's host send one in a VLAN each second, and lets that time pass.
func (s *statement) broadcast() {
	from := s.node()
	frame := hostFrame(ether.Broadcast, from.host(), 0)
	binary.BigEndian.PutUint16(frame[ether.HeaderLen:], uint16(ether.MakeTCI(0, ether.VLAN(s.number()))))
	for range s.duration() / time.Second {
		(&walker{network: s.network}).walkBriefly(from, hostPort, frame)
		s.runUntil(s.now.Add(time.Second))
	}
}
