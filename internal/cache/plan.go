package cache

import (
	"encoding/binary"

	"bridged/fdb"
	"bridged/internal/alias"
	"bridged/internal/cache/kernel"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
	"bridged/internal/policy"
)

// plan is what a dry run has found for a key: the action, all that it rests on, and where its frames count.
type plan struct {
	action   kernel.Action
	from, to *Port
	// These are zero where they play no part, as the stations do in transit.
	source, destination fdb.Key
	incoming, outgoing  *alias.Alias

	way wire.Way
	pcp ether.PCP
}

// stage is the room in which a dry run takes place.
type stage struct {
	room    [2*ether.TagLen + ether.HeaderLen + inet.IPv4Len]byte
	arrival forward.Arrival
	verdict forward.Verdict
	start   [forward.MaxRetagged]byte
}

// makeFrame returns a frame of a key, behind room for a tag.
func (s *stage) makeFrame(key *kernel.Key, flow uint8) []byte {
	const plainIPv4 = 0x45
	clear(s.room[:])
	to := key.To
	if key.Kind == kernel.Aliased {
		to |= ether.Addr(flow)
	}
	frame := key.From.Append(to.Append(s.room[:ether.TagLen]))
	if key.Tag != 0 && key.Kind != kernel.Aliased { // a tag before an alias is the link's
		frame = binary.BigEndian.AppendUint32(frame, key.Tag)
	}
	if key.Kind < kernel.NoPrecedence {
		frame = binary.BigEndian.AppendUint16(frame, uint16(ether.TypeIPv4))
		copy(s.room[len(frame):], []byte{plainIPv4, uint8(key.Kind) << 5})
	}
	return s.room[:]
}

// dryRun decides a key's frames under the present table. The caller holds c.mu.
func (c *Cache) dryRun(key *kernel.Key, from *Port) (plan, Miss) {
	t, in, v := c.table, &c.stage.arrival, &c.stage.verdict
	*in = forward.Arrival{Port: from.id, IsDryRun: true}
	var flow uint8
	if key.Set != kernel.AnySet {
		flow = key.Set
	}
	in.Bytes = t.Restore(in, c.stage.makeFrame(key, flow))
	in.Flow = flow
	if (in.Alias != nil) != (key.Kind == kernel.Aliased) {
		return plan{}, Undelivered
	}
	t.Decide(c.stations, in, v)
	found, to, miss := c.ports(t, in, v)
	switch {
	case miss != noMiss:
		return plan{}, miss
	case found != from || !c.suitsSets(key):
		return plan{}, New
	}
	p := plan{from: from, to: to, incoming: in.Alias}
	if len(v.Bare) > 0 {
		miss = c.planBare(&p, key)
	} else {
		miss = c.planAliased(&p)
	}
	if miss == noMiss && !c.holdAliases(&p) {
		miss = Wrapped
	}
	c.finish(&p, key)
	return p, miss
}

func (c *Cache) suitsSets(key *kernel.Key) bool {
	if key.Set == kernel.AnySet {
		return !c.table.DependsOnSet(&c.stage.arrival, &c.stage.verdict)
	}
	return key.Set < c.table.PathSets
}

func (p *plan) dependOnStations(v *forward.Verdict) {
	vlan := uint16(v.Class.VLAN())
	p.source = fdb.MakeKey(vlan, uint64(ether.Source(v.Frame)))
	p.destination = fdb.MakeKey(vlan, uint64(ether.Destination(v.Frame)))
}

func (c *Cache) planBare(p *plan, key *kernel.Key) Miss {
	v, out := &c.stage.verdict, c.table.Port(p.to.id)
	p.dependOnStations(v)
	// An egress floods for a station that it does not know, which may be to just one port.
	if at, known := c.stations.Lookup(p.destination); !known || at.IsRemote() || forward.PortID(at.Port()) != p.to.id {
		return Flooded
	}
	n, rest := forward.Retag(v.Frame, v.Class, out, c.stage.start[:])
	start := c.stage.start[:n]
	if n == 0 {
		start = rest
	}
	if len(start) > ether.TypeOffset {
		p.action.Tag = wire.OuterTag(start)
	}
	if len(start)+len(rest) > len(v.Frame) && n > 0 && ether.TypeOf(v.Frame).IsTag() {
		return Exception // a tag on top of a tag
	}
	copy(p.action.Addresses[:], start)
	p.way = wire.Ways
	p.pcp = v.Class.PCP()
	if p.to.isLocal {
		p.action.Flags |= kernel.ToBox
	}
	if v.Delivery != 0 {
		p.action.Flags |= kernel.ToEdge
	}
	// Behind further tags there may be EAPOL for the box.
	in := c.table.Port(p.from.id)
	if p.incoming == nil && p.action.Tag == key.Tag && key.To != in.Address && forward.IgnoresInnerTags(in, out, ether.TCI(key.Tag)) {
		p.action.Flags |= kernel.TakesInnerTags
	}
	return noMiss
}

func (c *Cache) planAliased(p *plan) Miss {
	t, v := c.table, &c.stage.verdict
	out := t.Port(p.to.id)
	if out.Aliases == nil {
		return Wrapped
	}
	p.outgoing = out.Aliases.OutgoingFor(&v.Header, v.Payload)
	if p.outgoing == nil {
		return Wrapped
	}
	// From here on, a change of the terms waits for the entry, and evicts it.
	p.outgoing.UseIn(&c.forAliases)
	switch out.Aliases.Terms() {
	case wire.AliasesAll:
	case wire.AliasesTCPAndUDP:
		p.action.Flags |= kernel.WrapsRare
	case wire.AliasesTCP:
		p.action.Flags |= kernel.WrapsUDP
	default:
		return Wrapped
	}
	if p.incoming == nil {
		p.dependOnStations(v)
	}
	p.outgoing.Compress(p.action.Addresses[:], v.Payload, v.Header.Flow)
	p.way = v.Header.Way
	p.pcp = v.Header.Class.PCP()
	p.action.Flags |= kernel.ToAlias
	if p.incoming != nil || t.Spread == policy.SpreadFlow {
		p.action.Flags |= kernel.AddFlow
	}
	if out.MTU < t.Port(p.from.id).MTU {
		p.action.Flags |= kernel.Narrows
	}
	return noMiss
}

// holdAliases reports whether the plan's aliases are usable. One that ends later will evict its entry.
func (c *Cache) holdAliases(p *plan) bool {
	for _, a := range [...]*alias.Alias{p.incoming, p.outgoing} {
		if a == nil {
			continue
		}
		a.UseIn(&c.forAliases)
		if !a.IsUsable() {
			return false
		}
	}
	return true
}

// finish adds what is the same for both forms.
func (c *Cache) finish(p *plan, key *kernel.Key) {
	p.action.Port = p.to.record
	p.action.Longest = uint32(ether.HeaderLen + c.table.Port(p.to.id).MTU)
	if p.incoming != nil || p.outgoing != nil {
		p.action.Flags |= kernel.Readdress | kernel.Weigh
	}
	if p.action.Tag != key.Tag {
		p.action.Flags |= kernel.Retag
	}
	p.action.Priority = uint32(netdev.PriorityOf(p.pcp))
	if p.to.terms.OwnQdisc {
		source := c.table.SourceOf(&c.stage.arrival, &c.stage.verdict)
		p.action.Flags |= kernel.ToOwnQdisc
		p.action.Priority = uint32(netdev.QdiscPriority(p.pcp, c.stage.verdict.Reserved, source.Slot))
	}
}
