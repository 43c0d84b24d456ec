package wire

import (
	"slices"

	"bridged/internal/frame/ether"
)

// PortsInPart is how many ports one part of a bridge's link state covers.
const PortsInPart = 16

// advertisedSignals is the highest type of signal that a bridge asks to be sent. Version 1 has the field, and this daemon ignores it.
const advertisedSignals = uint8(SignalAnswer)

const (
	fieldAdvertBridge fieldType = iota + 1
	fieldAdvertLink
	fieldAdvertTrouble
	fieldAdvertUplink
)

// AdvertKey names one part of one bridge's link state.
type AdvertKey struct {
	Origin ether.Addr
	Part   uint8
}

// Advert is a part of a bridge's link state. It is flooded byte for byte, so
// that fields of a newer release pass through an older one.
type Advert struct {
	AdvertKey
	Sequence uint64
	Body     string
}

// AdvertBridge is what part 0 says of the bridge itself.
type AdvertBridge struct {
	Priority uint16
	// RootPort is the number of the core port towards the root, or zero.
	RootPort uint16
	PathSets uint8
	Weighted bool
	// Speed is that of its fastest core link, in Mbit/s.
	Speed uint32
	// Notes counts the problems that its status names, up to 255.
	Notes uint8
}

// AdvertLink is one end of a core link.
type AdvertLink struct {
	Port       uint16
	Neighbor   ether.Addr
	TheirPort  uint16
	Cost, Bias uint32
	Label      Label
	Load       LinkLoad
	PortName   string
	// Inner is set if both ends leave the link out of the outer cost.
	Inner bool
}

// AdvertContent is a decoded Advert.Body. Bridge is zero outside part 0.
type AdvertContent struct {
	Bridge   AdvertBridge
	Links    []AdvertLink
	Troubles []AdvertTrouble
	Uplinks  []AdvertUplink
}

// Equal reports whether both would be encoded alike.
func (c *AdvertContent) Equal(other *AdvertContent) bool {
	hasSameLinks := slices.Equal(c.Links, other.Links) && slices.Equal(c.Troubles, other.Troubles)
	return c.Bridge == other.Bridge && hasSameLinks && slices.Equal(c.Uplinks, other.Uplinks)
}

// Body encodes the content.
func (c *AdvertContent) Body() string {
	w := &writer{}
	if b := c.Bridge; b != (AdvertBridge{}) {
		w.open(fieldAdvertBridge).u16(b.Priority).u16(b.RootPort).u8(b.PathSets).u8(bit(b.Weighted, 1)).u32(b.Speed)
		w.u8(advertisedSignals)
		if b.Notes != 0 {
			w.u8(b.Notes)
		}
		w.close()
	}
	for _, l := range c.Links {
		w.open(fieldAdvertLink).u16(l.Port).addr(l.Neighbor).u16(l.TheirPort).u32(l.Cost).u32(l.Bias).u16(uint16(l.Label)).u8(uint8(l.Load)).interfaceName(l.PortName)
		if l.Inner {
			w.u8(1)
		}
		w.close()
	}
	for _, t := range c.Troubles {
		w.open(fieldAdvertTrouble).addr(t.Neighbor).u64(uint64(t.LostAt)).u16(t.Port).u32(t.Cost)
		w.name(t.Name).interfaceName(t.PortName).interfaceName(t.TheirPortName).close()
	}
	for i := range c.Uplinks {
		w.open(fieldAdvertUplink).uplink(&c.Uplinks[i]).close()
	}
	return string(w.b)
}

// Content decodes the body.
func (a *Advert) Content() (c AdvertContent, err error) {
	message := reader{rest: []byte(a.Body)}
	for kind, r := range message.fields() {
		switch kind {
		case fieldAdvertBridge:
			c.Bridge = AdvertBridge{
				Priority: r.u16(),
				RootPort: r.u16(),
				PathSets: r.u8(),
				Weighted: r.u8()&1 != 0,
				Speed:    r.u32(),
			}
			if len(r.rest) > 1 {
				r.u8() // advertisedSignals
				c.Bridge.Notes = r.u8()
			}
		case fieldAdvertTrouble:
			c.Troubles = append(c.Troubles, r.trouble())
		case fieldAdvertUplink:
			c.Uplinks = append(c.Uplinks, r.uplink())
			r.require(len(c.Uplinks) <= UplinksInPart)
		case fieldAdvertLink:
			l := AdvertLink{
				Port:      r.u16(),
				Neighbor:  r.addr(),
				TheirPort: r.u16(),
				Cost:      r.u32(),
				Bias:      r.u32(),
				Label:     Label(r.u16() & 0xfff),
				Load:      LinkLoad(r.u8()),
				PortName:  r.name(),
				Inner:     len(r.rest) > 0 && r.u8()&1 != 0,
			}
			costInRange := l.Cost >= 1 && l.Cost <= MaxCost
			inThisPart := l.Port/PortsInPart == uint16(a.Part)
			ascends := len(c.Links) == 0 || l.Port > c.Links[len(c.Links)-1].Port
			r.require(costInRange && inThisPart && ascends)
			c.Links = append(c.Links, l)
		default:
		}
	}
	return parsed(c, message.malformed)
}

// The troubled links of a bridge are in parts of its link state that no port number reaches.
const (
	FirstTroublePart = 128
	TroublesInPart   = 7
	MaxTroubles      = 32 * TroublesInPart
)

// AdvertTrouble is one end of a link that flaps or is lost. It is for people, and no path depends on it.
type AdvertTrouble struct {
	Neighbor                      ether.Addr
	Name, PortName, TheirPortName string
	// LostAt is in Unix milliseconds, and zero for a link that flaps. Only such a link has Port and Cost.
	LostAt int64
	Port   uint16
	Cost   uint32
}

func (r *reader) trouble() AdvertTrouble {
	return AdvertTrouble{
		Neighbor:      r.addr(),
		LostAt:        min(max(int64(r.u64()), 0), latestTime),
		Port:          r.u16(),
		Cost:          r.u32(),
		Name:          r.name(),
		PortName:      r.name(),
		TheirPortName: r.name(),
	}
}

// latestTime is a day before the year 10000, which JSON cannot hold in any zone.
const latestTime = 253402214400000
