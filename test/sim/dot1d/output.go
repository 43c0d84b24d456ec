package dot1d

import "bridged/internal/frame/wire"

// Output is what a switch asks of its surroundings.
type Output struct {
	// BPDUs are to be sent in this order.
	BPDUs []Transmission
	// Flush lists, once each, the ports whose learned addresses must go.
	Flush []int
}

// Transmission is a BPDU and the port by which it leaves.
type Transmission struct {
	Port int
	BPDU wire.BPDU
}

// TakeOutput returns what has gathered since it was last called. The slices are valid until it is called again.
func (s *Switch) TakeOutput() Output {
	spare := s.taken
	s.taken = s.output
	s.output = Output{BPDUs: spare.BPDUs[:0], Flush: spare.Flush[:0]}
	for i := range s.ports {
		if p := &s.ports[i]; p.fdbFlush {
			p.fdbFlush = false
			s.taken.Flush = append(s.taken.Flush, i)
		}
	}
	return s.taken
}
