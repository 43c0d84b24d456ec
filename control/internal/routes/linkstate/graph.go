package linkstate

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"

	"bridged/ecmp"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Graph is the island as its link state shows it. It does not change.
type Graph struct {
	ecmp.Graph
	// Adverts has what each bridge says of itself, and Ends what A and B say of each link.
	Adverts []wire.AdvertBridge
	Ends    [][2]wire.AdvertLink
	// Digest is equal where two bridges will compute equal paths, and never zero.
	Digest uint32
}

// Index returns a bridge's position.
func (g *Graph) Index(id ether.Addr) (int, bool) {
	return slices.BinarySearchFunc(g.Bridges, uint64(id), func(b ecmp.Bridge, id uint64) int { return cmp.Compare(b.ID, id) })
}

// End returns what the bridge at a position says of one of its links.
func (g *Graph) End(link, bridge int) wire.AdvertLink {
	if g.Links[link].A == bridge {
		return g.Ends[link][0]
	}
	return g.Ends[link][1]
}

// Graph holds the members, and the links that both ends report.
func (d *Database) Graph() *Graph {
	g, slowest := &Graph{}, uint32(math.MaxUint32)
	for _, e := range d.entries {
		if e.Part == 0 && e.expires == mono.Never {
			g.Bridges = append(g.Bridges, ecmp.Bridge{ID: uint64(e.Origin)})
			g.Adverts = append(g.Adverts, e.content.Bridge)
			slowest = min(slowest, max(e.content.Bridge.Speed, 1))
		}
	}
	for i, advert := range g.Adverts {
		if advert.Weighted {
			g.Bridges[i].Weight = max(advert.Speed/slowest, 1)
		}
	}
	for _, e := range d.entries {
		a, isMember := g.Index(e.Origin)
		for _, here := range e.content.Links {
			b, isKnown := g.Index(here.Neighbor)
			if there, answers := d.otherEnd(e.Origin, here); isMember && isKnown && a < b && answers {
				g.Links = append(g.Links, ecmp.Link{A: a, B: b, ID: uint64(here.Port), Cost: max(here.Cost, there.Cost), Bias: max(here.Bias, there.Bias)})
				g.Ends = append(g.Ends, [2]wire.AdvertLink{here, there})
			}
		}
	}
	g.Digest = g.digest()
	return g
}

func (d *Database) otherEnd(origin ether.Addr, here wire.AdvertLink) (wire.AdvertLink, bool) {
	if i, found := d.find(wire.AdvertKey{Origin: here.Neighbor, Part: uint8(here.TheirPort / wire.PortsInPart)}); found {
		for _, there := range d.entries[i].content.Links {
			if there.Port == here.TheirPort && there.Neighbor == origin && there.TheirPort == here.Port {
				return there, true
			}
		}
	}
	return wire.AdvertLink{}, false
}

// digest is part of the protocol: see docs/protocol.md.
func (g *Graph) digest() uint32 {
	be, b := binary.BigEndian, make([]byte, 0, 11*len(g.Bridges)+14*len(g.Links))
	for i, bridge := range g.Bridges {
		b = append(be.AppendUint32(ether.Addr(bridge.ID).Append(b), bridge.Weight), g.Adverts[i].PathSets)
	}
	for _, l := range g.Links {
		b = be.AppendUint16(be.AppendUint16(be.AppendUint16(b, uint16(l.A)), uint16(l.B)), uint16(l.ID))
		b = be.AppendUint32(be.AppendUint32(b, l.Cost), l.Bias)
	}
	return max(crc32.ChecksumIEEE(b), 1)
}
