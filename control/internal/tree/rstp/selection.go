package rstp

import (
	"cmp"

	"bridged/internal/frame/wire"
)

// selectRoles is Port Role Selection (17.28). The standard's reselect and
// selected of each port are one flag of the bridge.
func (b *Bridge) selectRoles() {
	b.reselect = false
	b.updtRolesTree()
}

// way returns the path to the root that the port has heard of.
func (p *Port) way() way {
	w := way{offer: p.portPriority, place: p.portPriority.Place, isCore: p.config.Core, isInner: p.config.Inner}
	if w.isInner {
		w.place.Inner.Cost = addCost(w.place.Inner.Cost, p.config.Cost)
	} else {
		w.place.OuterCost = addCost(w.place.OuterCost, p.config.Cost)
		w.place.Inner.Gateway = p.bridge.config.ID
	}
	return w
}

// compare orders two ways as their root path priority vectors.
func (w way) compare(other way) int {
	return vector{Place: w.place, sender: w.offer.sender}.compare(vector{Place: other.place, sender: other.offer.sender})
}

func (b *Bridge) isSelf(id wire.BridgeID) bool { return id.Address() == b.config.ID.Address() }

func (p *Port) hearsOwnBridge() bool { return p.bridge.isSelf(p.portPriority.sender.Bridge) }

// mayBeRootPort reports whether the port has heard of a path to the root that this bridge may take.
func (p *Port) mayBeRootPort() bool {
	if p.infoIs != infoReceived || p.config.RootGuard {
		return false
	}
	// A path to or through our own address is an echo of our past.
	isEcho := p.bridge.isSelf(p.portPriority.Root) || p.bridge.isSelf(p.portPriority.Inner.Gateway)
	return !p.hearsOwnBridge() && !isEcho && !p.leadsBack && !p.bridge.refuses(p.way())
}

func (b *Bridge) chooseRootPort() {
	b.way = way{place: Place{Root: b.config.ID, Inner: wire.InnerPath{Gateway: b.config.ID}}}
	b.rootPort = nil
	b.rootTimes = times{Times: b.config.Times, hops: wire.MaxHops}
	for _, p := range b.ports {
		if p.config.Inner {
			b.consider(p)
		}
	}
	inner := b.way
	for _, p := range b.ports {
		if !p.config.Inner && !p.waitsForCalm(inner) {
			b.consider(p)
		}
	}
}

// consider makes a port the root port if its way is the best so far.
func (b *Bridge) consider(p *Port) {
	if !p.mayBeRootPort() {
		return
	}
	order := p.way().compare(b.way)
	if order < 0 || order == 0 && cmp.Less(p.id(), b.rootPort.id()) {
		b.way = p.way()
		b.rootPort = p
		b.rootTimes = p.portTimes.passedOn()
	}
}

// updtRootPort is the first half of updtRolesTree.
func (b *Bridge) updtRootPort() {
	old, oldPort, oldTimes := b.way, b.rootPort, b.rootTimes
	b.chooseRootPort()
	switch wasRoot := old.offer == (vector{}); {
	case wasRoot:
	case b.lingers(old, oldPort):
		b.way = old
		b.rootPort = nil
		b.rootTimes = oldTimes
	case b.way.place.Compare(old.place) > 0:
		b.noteLoss(old)
		b.chooseRootPort()
	}
	if b.rootPort != nil {
		b.rootPort.hasNewOffer = false
	}
	b.noteGateway(old)
}

// updtRolesTree is 17.21.25.
func (b *Bridge) updtRolesTree() {
	b.updtRootPort()
	b.syncIfUnsafe()
	for _, p := range b.ports {
		p.updtDesignated()
		p.selectedRole, p.updtInfo = p.chooseRole()
	}
}

// updtDesignated leaves out what the port does not send, so that a change within the island keeps the agreements outside.
func (p *Port) updtDesignated() {
	p.designatedPriority = vector{Place: p.bridge.way.place, sender: p.ID()}
	p.designatedTimes = p.bridge.rootTimes
	p.designatedTimes.HelloTime = p.helloTime()
	if !p.config.Inner {
		p.designatedPriority.Inner = wire.InnerPath{}
	}
	if !p.config.Core {
		p.designatedTimes.hops = 0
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
	case p.designatedPriority.compare(p.portPriority) < 0:
		return Designated, true
	case p.hearsOwnBridge():
		return Backup, false
	default:
		return Alternate, false
	}
}
