package wire

import "bridged/internal/frame/ether"

// The troubled links of a bridge are in parts of its link state that no port number reaches.
const (
	FirstTroublePart = 128
	TroublesInPart   = 7
	MaxTroubles      = 32 * TroublesInPart
)

// AdvertTrouble is one end of a link that flaps or is lost. It is for people, and no path depends on it.
type AdvertTrouble struct {
	Neighbor                      ether.Addr
	Name, PortName, TheirPortName string
	// LostAt is in Unix milliseconds, and zero for a link that flaps. Only such a link has Port and Cost.
	LostAt int64
	Port   uint16
	Cost   uint32
}

func (r *reader) trouble() AdvertTrouble {
	return AdvertTrouble{
		Neighbor:      r.addr(),
		LostAt:        min(max(int64(r.u64()), 0), latestTime),
		Port:          r.u16(),
		Cost:          r.u32(),
		Name:          r.name(),
		PortName:      r.name(),
		TheirPortName: r.name(),
	}
}

// latestTime is a day before the year 10000, which JSON cannot hold in any zone.
const latestTime = 253402214400000
