package rstp

import (
	"cmp"
	"math"

	"bridged/internal/frame/wire"
)

// selectRoles is Port Role Selection (17.28). The standard's reselect and
// selected of each port are one flag of the bridge.
func (b *Bridge) selectRoles() {
	b.reselect = false
	b.updtRolesTree()
}

func (p *Port) rootPathPriority() wire.Vector {
	path := p.portPriority
	path.Cost = uint32(min(uint64(path.Cost)+uint64(p.config.Cost), math.MaxUint32))
	return path
}

func (p *Port) hearsOwnBridge() bool {
	return p.portPriority.Bridge.Address() == p.bridge.config.ID.Address()
}

// mayBeRootPort reports whether the port has heard of a path to the root that this bridge may take.
func (p *Port) mayBeRootPort() bool {
	if p.infoIs != infoReceived || p.config.RootGuard {
		return false
	}
	// A path to our own address under another priority is an echo of our past.
	isEcho := p.portPriority.Root.Address() == p.bridge.config.ID.Address()
	return !p.hearsOwnBridge() && !isEcho && !p.leadsBack && !p.bridge.refuses(p.portPriority)
}

func (b *Bridge) chooseRootPort() {
	b.way = way{}
	b.rootPriority = wire.Vector{Root: b.config.ID, Bridge: b.config.ID}
	b.rootPort = nil
	b.rootTimes = times{Times: b.config.Times, hops: wire.MaxHops}
	for _, p := range b.ports {
		if !p.mayBeRootPort() {
			continue
		}
		order := compareVectors(p.rootPathPriority(), b.rootPriority)
		if order < 0 || order == 0 && cmp.Less(p.id(), b.rootPort.id()) {
			b.rootPriority = p.rootPathPriority()
			b.rootPort = p
			b.rootTimes = p.portTimes.passedOn()
			b.way = way{offer: p.portPriority, cost: b.rootPriority.Cost, isCore: p.config.Core}
		}
	}
}

// updtRolesTree is 17.21.25.
func (b *Bridge) updtRolesTree() {
	old := b.way
	b.chooseRootPort()
	if old != (way{}) && b.isWorseThan(old) {
		b.noteLoss(old)
		b.chooseRootPort()
	}
	for _, p := range b.ports {
		p.designatedPriority = wire.Vector{Root: b.rootPriority.Root, Cost: b.rootPriority.Cost, Bridge: b.config.ID, Port: p.id()}
		p.designatedTimes = b.rootTimes
		p.designatedTimes.HelloTime = b.config.Times.HelloTime
		p.selectedRole, p.updtInfo = p.chooseRole()
	}
}

func (p *Port) chooseRole() (role Role, updtInfo bool) {
	switch {
	case p.infoIs == infoDisabled:
		return Disabled, false
	case p.infoIs == infoAged:
		return Designated, true
	case p.infoIs == infoMine:
		return Designated, p.portPriority != p.designatedPriority || p.portTimes != p.designatedTimes
	case p == p.bridge.rootPort:
		return Root, false
	case compareVectors(p.designatedPriority, p.portPriority) < 0:
		return Designated, true
	case p.hearsOwnBridge():
		return Backup, false
	default:
		return Alternate, false
	}
}
