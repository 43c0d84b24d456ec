package report

import (
	"bridged/control/internal/closure"
	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/forward"
)

func (r *Reporter) ports() []api.Port {
	ports := []api.Port{}
	counts := r.pathsByPort()
	for p := range r.Wires.Ports {
		described := r.DescribePort(p)
		described.ESPCount = counts[p.Number()]
		ports = append(ports, described)
	}
	return ports
}

// pathsByPort counts the balanced paths over each of this bridge's own links, by port number.
func (r *Reporter) pathsByPort() map[uint16]uint64 {
	counts, _ := r.Routes.LinkCounts()
	g := r.Routes.Graph()
	self, _ := g.Index(r.Facts.ID)
	byPort := map[uint16]uint64{}
	for i, count := range counts {
		if l := g.Links[i]; l.A == self || l.B == self {
			byPort[g.End(i, self).Port] = count
		}
	}
	return byPort
}

// DescribePort leaves out the count of balanced paths.
func (r *Reporter) DescribePort(p *wires.Port) api.Port {
	inTree := r.Tree.Port(p)
	d := api.Port{
		Name:           p.Name(),
		Description:    p.Settings().Description,
		Number:         int(p.Number()),
		Kind:           r.kindOf(p),
		Reason:         r.Island.Closure(p).String(),
		Role:           inTree.Role().String(),
		State:          stateOf(r.Island.Mode(p.ID())),
		Edge:           inTree.Edge(),
		Guest:          p.Settings().Role == config.RoleGuest,
		UntaggedOnly:   p.Settings().IsUntaggedOnly() && p.Link() == nil,
		Uplink:         r.Uplinks.StateOf(p),
		Backup:         p.Link() != nil && !p.IsInner(),
		Protocol:       "rstp",
		Cost:           p.Cost(),
		Speed:          p.Device().Speed,
		ChangedAt:      r.Events.ChangedAt(p),
		LLDP:           r.Switches.LLDP(p),
		MTU:            p.MTU(),
		PVID:           int(p.Settings().PVID),
		Tagged:         p.Settings().Tagged.String(),
		StateChanges:   r.Island.StateChanges(p),
		NeighborLosses: p.NeighborLosses(),
	}
	if d.Reason == "" && p.State() == neighbor.Plain {
		d.Reason = "shared with others"
	}
	if d.Kind == api.KindMedium {
		d.State = api.StateForwarding
	}
	if p.OnMedium() {
		d.Medium = p.Device().Name
	}
	if inTree.SpeaksSTP() {
		d.Protocol = "stp"
	}
	if l := p.Link(); l != nil {
		d.Neighbor = l.Neighbor().Name
	}
	if missed, isMissed := r.Wires.MissedOn(p); isMissed && !missed.OnMedium {
		d.LostNeighbor = missed.Name
	}
	if aliases := p.Aliases(); aliases != nil {
		describeAliases(&d, aliases)
	}
	return d
}

func describeAliases(d *api.Port, aliases wires.Aliases) {
	in, out := &aliases.Book().In, &aliases.Book().Out
	outgoing, incoming := aliases.InUse()
	d.Aliases = api.BothWays{Received: uint64(incoming), Sent: uint64(outgoing)}
	d.AliasedFrames = api.BothWays{Received: in.Aliased.Load(), Sent: out.Aliased.Load()}
	d.WrappedFrames = api.BothWays{Received: in.Wrapped.Frames.Load(), Sent: out.Wrapped.Frames.Load()}
}

func stateOf(mode forward.Mode) api.PortState {
	switch mode {
	case forward.Learning:
		return api.StateLearning
	case forward.Cross:
		return api.StateCross
	case forward.Bare, forward.Tree, forward.Mirror:
		return api.StateForwarding
	default:
		return api.StateDiscarding
	}
}

func (r *Reporter) kindOf(p *wires.Port) api.PortKind {
	switch reason := r.Island.Closure(p); {
	case reason == closure.NoCarrier:
		return api.KindDown
	case reason != closure.None && !reason.KeepsRole():
		return api.KindClosed
	case p.IsMedium():
		return api.KindMedium
	case p.IsMirror():
		return api.KindMirror
	case p.Link() == nil:
		return api.KindAccess
	case r.Island.IsBoundary(p):
		return api.KindBoundary
	default:
		return api.KindCore
	}
}
