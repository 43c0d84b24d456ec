package linkstate

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"math"
	"slices"

	"bridged/ecmp"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Graph is the island as its link state shows it. It does not change.
type Graph struct {
	ecmp.Graph
	// Adverts has what each bridge says of itself, and Ends what A and B say of each link.
	Adverts []wire.AdvertBridge
	Ends    [][2]*wire.AdvertLink
	// Troubles are the links that members have lost, or keep out of the paths.
	Troubles []Trouble
	// Digest is equal where two bridges will compute equal paths, and never zero.
	Digest uint32
	// ownPorts has this bridge's end of each of its links, in their order.
	ownPorts []uint16
}

// Trouble is what the bridge at a position says of one of its links.
type Trouble struct {
	Bridge int
	*wire.AdvertTrouble
}

// HasExitsOf reports whether this bridge's paths leave by the same ports in both graphs. The digest
// cannot tell: it names a link by one end, and the cable may have moved at the other.
func (g *Graph) HasExitsOf(other *Graph) bool {
	return g.Digest == other.Digest && slices.Equal(g.ownPorts, other.ownPorts)
}

// Index returns a bridge's position.
func (g *Graph) Index(id ether.Addr) (int, bool) {
	return slices.BinarySearchFunc(g.Bridges, uint64(id), func(b ecmp.Bridge, id uint64) int { return cmp.Compare(b.ID, id) })
}

// IsInner reports whether neither end makes a link a backup link.
func (g *Graph) IsInner(link int) bool { return g.Ends[link][0].Inner && g.Ends[link][1].Inner }

// End returns what the bridge at a position says of one of its links.
func (g *Graph) End(link, bridge int) *wire.AdvertLink {
	if g.Links[link].A == bridge {
		return g.Ends[link][0]
	}
	return g.Ends[link][1]
}

// Graph holds the members, and the links that both ends report.
func (d *Database) Graph() *Graph {
	g := &Graph{}
	d.addBridges(g)
	d.addLinks(g)
	g.Digest = g.digest()
	g.ownPorts = g.portsOf(d.self)
	return g
}

func (g *Graph) portsOf(id ether.Addr) (ports []uint16) {
	bridge, found := g.Index(id)
	if !found {
		return nil
	}
	for i, l := range g.Links {
		if l.A == bridge || l.B == bridge {
			ports = append(ports, g.End(i, bridge).Port)
		}
	}
	return ports
}

func (d *Database) addBridges(g *Graph) {
	g.Bridges = make([]ecmp.Bridge, 0, len(d.members))
	g.Adverts = make([]wire.AdvertBridge, 0, len(d.members))
	slowest := uint32(math.MaxUint32)
	for _, e := range d.entries {
		if e.place.part() == 0 && e.isMember {
			advert := d.records[e.slot].content.Bridge
			g.Bridges = append(g.Bridges, ecmp.Bridge{ID: uint64(e.place.origin())})
			g.Adverts = append(g.Adverts, advert)
			slowest = min(slowest, max(advert.Speed, 1))
		}
	}
	for i, advert := range g.Adverts {
		if advert.Weighted {
			g.Bridges[i].Weight = max(advert.Speed/slowest, 1)
		}
	}
}

func (d *Database) addLinks(g *Graph) {
	ends := 0
	for i := range d.records {
		ends += len(d.records[i].content.Links)
	}
	g.Links = make([]ecmp.Link, 0, ends/2)
	g.Ends = make([][2]*wire.AdvertLink, 0, ends/2)
	for _, e := range d.entries {
		origin := e.place.origin()
		a, isMember := g.Index(origin)
		if !isMember {
			continue
		}
		content := &d.records[e.slot].content
		for i := range content.Troubles {
			g.Troubles = append(g.Troubles, Trouble{Bridge: a, AdvertTrouble: &content.Troubles[i]})
		}
		links := content.Links
		for i := range links {
			here := &links[i]
			if here.Neighbor <= origin {
				continue // the lower end adds a link
			}
			b, isKnown := g.Index(here.Neighbor)
			if there := d.otherEnd(origin, here); isKnown && there != nil {
				g.Links = append(g.Links, ecmp.Link{A: a, B: b, ID: uint64(here.Port), Cost: max(here.Cost, there.Cost), Bias: max(here.Bias, there.Bias)})
				g.Ends = append(g.Ends, [2]*wire.AdvertLink{here, there})
			}
		}
	}
}

// otherEnd is nil unless the neighbour reports the link too.
func (d *Database) otherEnd(origin ether.Addr, here *wire.AdvertLink) *wire.AdvertLink {
	content, _ := d.content(wire.AdvertKey{Origin: here.Neighbor, Part: uint8(here.TheirPort / wire.PortsInPart)})
	for i := range content.Links {
		there := &content.Links[i]
		if there.Port == here.TheirPort && there.Neighbor == origin && there.TheirPort == here.Port {
			return there
		}
	}
	return nil
}

// digest is part of the protocol: see docs/internals/protocol.md.
func (g *Graph) digest() uint32 {
	be := binary.BigEndian
	b := make([]byte, 0, 11*len(g.Bridges)+14*len(g.Links))
	for i, bridge := range g.Bridges {
		b = append(be.AppendUint32(ether.Addr(bridge.ID).Append(b), bridge.Weight), g.Adverts[i].PathSets)
	}
	for _, l := range g.Links {
		b = be.AppendUint16(be.AppendUint16(be.AppendUint16(b, uint16(l.A)), uint16(l.B)), uint16(l.ID))
		b = be.AppendUint32(be.AppendUint32(b, l.Cost), l.Bias)
	}
	return max(crc32.ChecksumIEEE(b), 1)
}
