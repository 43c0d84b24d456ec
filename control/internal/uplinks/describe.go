package uplinks

import (
	"cmp"
	"slices"

	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Describe lists the uplinks of all members.
func (v *View) Describe() []api.Uplink {
	all := v.routes.Uplinks()
	switches := v.groupBySwitch(all)
	described := make([]api.Uplink, len(all))
	for i, uplink := range all {
		id := uplink.Bridge.Address()
		described[i] = api.Uplink{
			Bridge:          v.island.NameOrID(id),
			ID:              id,
			Port:            uplink.PortName,
			State:           v.State(uplink),
			BlockedBySwitch: v.isBlockedBySwitch(uplink),
			Cost:            uplink.Cost,
			Switch:          switches[i],
			SwitchID:        v.switchOf(uplink),
		}
	}
	slices.SortFunc(described, func(a, b api.Uplink) int { return cmp.Or(cmp.Compare(a.Bridge, b.Bridge), cmp.Compare(a.Port, b.Port)) })
	return described
}

// State says whether the island uses one of the uplinks in its link state.
func (v *View) State(uplink *wire.AdvertUplink) api.UplinkState {
	switch {
	case uplink.State == wire.UplinkBlocked || v.isBlockedBySwitch(uplink):
		return api.UplinkWaiting
	case uplink.State == wire.UplinkForwarding:
		return api.UplinkOpen
	default:
		return api.UplinkDown
	}
}

// StateOf is State for a port of this bridge, and empty if that is no uplink.
func (v *View) StateOf(p *wires.Port) api.UplinkState {
	if own := v.ports.Of(p); own.isUplink {
		return v.State(&own.advert)
	}
	return ""
}

// SharesSwitch reports whether a port is an uplink that hears other members through a switch that passes hellos.
// Two of those form a core link until they notice the rest, and its end is no loss.
func (v *View) SharesSwitch(p *wires.Port) bool {
	if p.State() != neighbor.Plain || !v.ports.Of(p).isUplink || p.Wire().IsCable() {
		return false
	}
	return !slices.ContainsFunc(p.Wire().Peers(), func(peer *neighbor.Peer) bool { return v.island.Member(peer.Bridge) == nil })
}

// switchOf returns the bridge at the other end, or zero if that is unknown or a member.
func (v *View) switchOf(uplink *wire.AdvertUplink) ether.Addr {
	if peer := uplink.Peer.Bridge.Address(); v.island.Member(peer) == nil {
		return peer
	}
	return 0
}

// isBlockedBySwitch also finds the port that a switch has left for a better one, which it does without a word.
func (v *View) isBlockedBySwitch(uplink *wire.AdvertUplink) bool {
	if !v.servesSwitch(uplink) {
		return false
	}
	return uplink.PeerBlocks || slices.ContainsFunc(v.routes.Uplinks(), func(other *wire.AdvertUplink) bool {
		isRival := other.Peer.Bridge == uplink.Peer.Bridge && !other.PeerBlocks && v.servesSwitch(other)
		return isRival && cmp.Or(cmp.Compare(other.PeerCost, uplink.PeerCost), other.Compare(uplink.TreePort)) < 0
	})
}

func (v *View) servesSwitch(uplink *wire.AdvertUplink) bool {
	return uplink.State == wire.UplinkForwarding && uplink.Designated && v.switchOf(uplink) != 0
}

// groupBySwitch gives those uplinks the same number that hear one switch, or each other.
func (v *View) groupBySwitch(all []*wire.AdvertUplink) []int {
	groups := make([]int, len(all))
	count := 0
	var join func(i int)
	join = func(i int) {
		groups[i] = count
		for j, other := range all {
			if groups[j] == 0 && v.shareSwitch(all[i], other) {
				join(j)
			}
		}
	}
	for i := range all {
		if groups[i] == 0 {
			count++
			join(i)
		}
	}
	return groups
}

func (v *View) shareSwitch(a, b *wire.AdvertUplink) bool {
	hearEachOther := a.Peer.Is(b.TreePort) || b.Peer.Is(a.TreePort)
	return hearEachOther || a.Peer.Bridge == b.Peer.Bridge && v.switchOf(a) != 0
}
