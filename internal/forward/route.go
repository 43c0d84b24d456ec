package forward

import (
	"bridged/hlmac"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/policy"
)

// freshGuard is above every guard, for a frame that starts a way.
const freshGuard = 255

// launch starts a frame, whose header lacks only its route, towards a member.
func (t *Table) launch(egress *Member, reserved *Stream, v *Verdict) Reason {
	h := &v.Header
	h.Way = wire.WayTree
	h.Guard = freshGuard
	h.Destination = ether.Addr(egress.Address.MAC())
	h.Epoch = egress.Epoch
	if reserved != nil && t.takeReserved(reserved.Mapping, v) {
		return NoDrop
	}
	return t.route(egress, NoPort, v)
}

// route picks the next hop of a unicast frame. The egress is nil if it is not
// in the directory, and in is NoPort at the ingress.
func (t *Table) route(egress *Member, in PortID, v *Verdict) Reason {
	h := &v.Header
	if h.Way == wire.WayTree {
		if h.Flags&wire.FlagLeftTree == 0 && egress != nil && t.mayLeaveTree(h) && t.leaveTree(egress, in, v) {
			h.Flags |= wire.FlagLeftTree
			return NoDrop
		}
		return t.followTree(egress, v)
	}
	if h.Way == wire.WayOverheard {
		if egress != nil && egress.Tree.Hops < h.Guard && (takeOverheard(egress.Shortcut, egress, v) || takeOverheard(egress.Tree, egress, v)) {
			return NoDrop
		}
		return t.restartOnTree(egress, v)
	}
	if h.Way == wire.WayReserved && t.takeReserved(t.Mappings[h.Path], v) {
		return NoDrop
	}
	mayBalance := h.Way == wire.WayReserved || h.Way == wire.WayBalanced && h.Path == t.Digest
	if mayBalance && egress != nil && egress.Balanced != nil && t.takeBalanced(t.setHop(egress, h), v) {
		return NoDrop
	}
	h.Flags &^= wire.FlagPath
	if egress != nil {
		hop := egress.Free
		if h.Way != wire.WayHURP {
			h.Guard = freshGuard
		} else if t.Ports[in].Descends {
			hop = egress.Descending
		}
		if hop.Hops < h.Guard && takeHURP(hop, v) {
			return NoDrop
		}
	}
	return t.restartOnTree(egress, v)
}

func (t *Table) restartOnTree(egress *Member, v *Verdict) Reason {
	h := &v.Header
	h.Way = wire.WayTree
	h.Guard = freshGuard
	h.Flags |= wire.FlagLeftTree
	return t.followTree(egress, v)
}

// mayLeaveTree is the forwarding decision function of the multi-priority scheme.
func (t *Table) mayLeaveTree(h *wire.Header) bool {
	hops := t.TreeHops[h.Class.PCP()]
	if hops == 0 {
		return true
	}
	ingress := t.Members[h.Ingress]
	return ingress != nil && ingress.Tree.Hops >= hops
}

// leaveTree takes the short next hop, unless that is the way back.
func (t *Table) leaveTree(egress *Member, in PortID, v *Verdict) bool {
	switch {
	case t.ShortPaths == policy.ShortNone:
		return false
	case t.ShortPaths == policy.ShortOverheard:
		return egress.Shortcut.Port != in && takeOverheard(egress.Shortcut, egress, v)
	case egress.Balanced != nil && t.Port(t.setHop(egress, &v.Header)).Mode.Wraps():
		exits := egress.Balanced.Exits
		for _, out := range [...]PortID{t.setHop(egress, &v.Header), exits[0], exits[1]} {
			if out != in && t.takeBalanced(out, v) {
				return true
			}
		}
		return false
	case egress.Free.Port != in:
		return takeHURP(egress.Free, v)
	default:
		return takeHURP(egress.Spare, v)
	}
}

func (t *Table) setHop(egress *Member, h *wire.Header) PortID {
	return egress.Balanced.Sets[h.Flow%t.PathSets]
}

// takeBalanced needs no guard: among bridges with one digest, the cost to go falls at every hop.
func (t *Table) takeBalanced(out PortID, v *Verdict) bool {
	if !t.Port(out).Mode.Wraps() {
		return false
	}
	v.Header.Way = wire.WayBalanced
	v.Header.Path = t.Digest
	v.Header.Flags |= wire.FlagPath
	v.Wrapped = append(v.Wrapped, out)
	return true
}

// takeOverheard is for a shortcut or a tree hop after one. Either brings the frame nearer along the tree.
func takeOverheard(hop Hop, egress *Member, v *Verdict) bool {
	return v.take(hop, wire.WayOverheard, egress.Tree.Hops)
}

func takeHURP(hop Hop, v *Verdict) bool { return v.take(hop, wire.WayHURP, hop.Hops) }

// take sends the frame by a hop, and reports whether there is one.
func (v *Verdict) take(hop Hop, way wire.Way, guard uint8) bool {
	if hop.Hops == 0 {
		return false
	}
	v.Header.Way = way
	v.Header.Guard = guard
	v.Wrapped = append(v.Wrapped, hop.Port)
	return true
}

func (t *Table) followTree(egress *Member, v *Verdict) Reason {
	h := &v.Header
	out := NoPort
	if h.Epoch == t.Epoch {
		out = t.decode(hlmac.FromMAC(uint64(h.Destination)))
	} else if egress != nil {
		out = egress.Tree.Port // an address of another epoch means nothing here
	}
	// Depth falls on the way up and rises on the way down, and down comes last.
	guard := 127 - t.Depth
	if out == t.Parent {
		guard = 128 + t.Depth
	}
	if t.Port(out).Mode != Tree || guard >= h.Guard {
		return NoRoute
	}
	h.Guard = guard
	v.Wrapped = append(v.Wrapped, out)
	return NoDrop
}

func (t *Table) decode(destination hlmac.Address) PortID {
	switch direction, coordinate := t.Node.Decode(destination); {
	case direction == hlmac.Up:
		return t.Parent
	case direction == hlmac.Down && coordinate <= len(t.Children):
		return t.Children[coordinate-1]
	default:
		return NoPort
	}
}
