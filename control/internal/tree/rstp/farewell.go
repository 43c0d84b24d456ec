package rstp

import (
	"math"
	"time"

	"bridged/internal/frame/wire"
)

// lastMoment is how long an 802.1D-1998 bridge believes a farewell. It must not be over on arrival.
const lastMoment = 100 * time.Millisecond

// noWay is worse than what any bridge can offer by itself.
func (p *Port) noWay() wire.Vector {
	own := p.bridge.config.ID
	return wire.Vector{Root: wire.MakeBridgeID(math.MaxUint16, own.Address()), Bridge: own, Port: p.id()}
}

// Farewell returns the BPDU that withdraws what the port has offered, if a bridge may
// rest on that. Without it the neighbour waits for three hellos, or for Max Age.
func (p *Port) Farewell() (wire.BPDU, bool) {
	if p.role != Designated || p.operEdge || p.config.Core {
		return wire.BPDU{}, false
	}
	bpdu := p.CoreBPDU()
	if p.sendRSTP {
		bpdu.Flags = wire.BPDUDesignated
		bpdu.Vector = p.noWay()
		return bpdu, true
	}
	// Such a bridge ignores worse news, but lets the same age out.
	bpdu.Version = 0
	bpdu.Type = wire.BPDUConfig
	bpdu.Flags = 0
	bpdu.MessageAge = bpdu.MaxAge - lastMoment
	return bpdu, true
}
