package sim

import (
	"fmt"
	"slices"

	"bridged/internal/api"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

// shallowest is how many daemons in a row get an address in every format.
const shallowest = 7

// checkIslands wants the ends of each inner link in one island, unless the addresses have run out.
func (n *network) checkIslands() error {
	regions := n.partsOf(n.innerPairs)
	mayRunOut := len(slices.DeleteFunc(slices.Clone(n.nodes), func(b *node) bool { return b.kind != kindDaemon })) >= shallowest
	hasBoundary := map[int]bool{}
	for a, b := range n.innerPairs {
		if mayRunOut && a.toward(b).Mode == forward.Bare {
			hasBoundary[regions[a.node.index]] = true
		}
	}
	for a, b := range n.innerPairs {
		isUsed := a.toward(b).Mode.Wraps() && b.toward(a).Mode.Wraps()
		if !hasBoundary[regions[a.node.index]] && (!isUsed || a.node.table.Island != b.node.table.Island) {
			return fmt.Errorf("the inner link %s does not join %s and %s in one island", a.wire.name, a.node.name, b.node.name)
		}
	}
	return nil
}

func (n *network) innerPairs(yield func(a, b *end) bool) {
	for a, b := range n.adjacent {
		if isInner(a, b) && !yield(a, b) {
			return
		}
	}
}

// checkUplinks compares what the daemons say of the uplinks with the ports at their two ends.
func (n *network) checkUplinks() error {
	for _, b := range n.nodes {
		if b.kind != kindDaemon || !b.isAwake() {
			continue
		}
		listed := b.bridge.Report.Routes.Uplinks()
		for _, u := range listed {
			if err := n.checkUplink(u, b.bridge.Report.Uplinks.State(u), listed); err != nil {
				return fmt.Errorf("%s: %w", b.name, err)
			}
		}
		for _, e := range b.ends[1:] {
			isListed := slices.ContainsFunc(listed, func(u *wire.AdvertUplink) bool { return u.Bridge.Address() == b.id && u.PortName == e.wire.name })
			if !isListed && e.hearsSwitch() {
				return fmt.Errorf("%s does not list its uplink %s", b.name, e.wire.name)
			}
		}
	}
	return nil
}

func (e *end) hearsSwitch() bool {
	if len(e.wire.ends) != 2 {
		return false
	}
	report := e.node.bridge.Report
	p := report.Wires.Port(e.port)
	return e.far().node.kind != kindDaemon && canTalk(e, e.far()) && p.IsEthernet() && report.Tree.HasSwitch(p)
}

func (n *network) endOfUplink(advert *wire.AdvertUplink) *end {
	owner := n.nodes[slices.IndexFunc(n.nodes, func(b *node) bool { return b.id == advert.Bridge.Address() })]
	return owner.ends[advert.Number()-1]
}

// hasLostPeer reports whether an uplink leads to an unmanaged switch from which the port that it last heard is cut off.
func (n *network) hasLostPeer(advert *wire.AdvertUplink) bool {
	e := n.endOfUplink(advert)
	if len(e.wire.ends) != 2 || e.far().node.kind != kindUnmanaged {
		return false
	}
	return !slices.ContainsFunc(e.far().node.attached(), func(other *end) bool {
		return other.node.id == advert.Peer.Bridge.Address() && uint16(other.port)+1 == advert.Peer.Number()
	})
}

func (n *network) checkUplink(advert *wire.AdvertUplink, said api.UplinkState, all []*wire.AdvertUplink) error {
	e := n.endOfUplink(advert)
	// Through an unmanaged switch, nobody notices that the managed one has lost the cable that it preferred.
	mayBeOutranked := slices.ContainsFunc(all, func(other *wire.AdvertUplink) bool {
		return other.Peer.Bridge == advert.Peer.Bridge && n.hasLostPeer(other)
	})
	mayBeBlockedThere := len(e.wire.ends) != 2 || !e.far().node.hasTree() || !n.isBare(e.far())
	isWrong := n.isBare(e) && !mayBeBlockedThere && !mayBeOutranked
	if said == api.UplinkOpen {
		isWrong = !n.isBare(e)
	}
	if isWrong || n.isBare(e) != (advert.State == wire.UplinkForwarding) {
		return fmt.Errorf("the uplink of %s on %s is said to be %s", e.node.name, e.wire.name, said)
	}
	return nil
}
