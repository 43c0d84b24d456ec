package dot1d

import (
	"math"

	"bridged/internal/frame/wire"
)

// isBetter orders priority vectors (17.6).
func isBetter(a, b wire.Vector) bool {
	switch {
	case a.Root != b.Root:
		return a.Root < b.Root
	case a.Cost != b.Cost:
		return a.Cost < b.Cost
	case a.Bridge != b.Bridge:
		return a.Bridge < b.Bridge
	default:
		return a.Port < b.Port
	}
}

// isSuperior also holds for worse news from the port that sent the stored vector (17.6).
func isSuperior(message, stored wire.Vector) bool {
	sameBridge := message.Bridge.Address() == stored.Bridge.Address()
	samePort := message.Port&portNumberMask == stored.Port&portNumberMask
	return isBetter(message, stored) || sameBridge && samePort
}

func (p *port) rootPathPriority() wire.Vector {
	path := p.portPriority
	path.Cost += min(p.Cost, math.MaxUint32-path.Cost)
	return path
}
