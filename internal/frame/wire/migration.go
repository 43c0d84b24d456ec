package wire

import "bridged/internal/frame/ether"

const (
	// AnyPort stands for an old port that the new bridge does not know.
	AnyPort = 0xffff
	// MaxMigrating is how many VLANs fit in one Migration.
	MaxMigrating = 256
)

// Migration is a new bridge's question for the VLANs in which a station is known at its old port, or with some, the answer.
type Migration struct {
	Station          ether.Addr
	NewPort, OldPort uint16
	VLANs            []ether.VLAN
}

// Encode returns a signal's body.
func (m *Migration) Encode() []byte {
	w := new(writer).addr(m.Station).u16(m.NewPort).u16(m.OldPort).u16(uint16(len(m.VLANs)))
	for _, vlan := range m.VLANs {
		w.u16(uint16(vlan))
	}
	return w.b
}

// ParseMigration decodes a signal's body.
func ParseMigration(body []byte) (Migration, error) {
	r := reader{rest: body}
	m := Migration{Station: r.addr(), NewPort: r.u16(), OldPort: r.u16()}
	count := r.u16()
	for range min(count, MaxMigrating) {
		m.VLANs = append(m.VLANs, ether.VLAN(r.u16()&0xfff))
	}
	return parsed(m, r.malformed || count > MaxMigrating || !m.Station.IsStation())
}
