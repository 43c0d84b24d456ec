package wire

import (
	"net/netip"

	"bridged/internal/frame/ether"
)

// Topic is what a question is about.
type Topic uint8

// The topics. One that a bridge does not know has an empty answer.
const (
	// TopicHealth asks for the bridge's About and Notes.
	TopicHealth Topic = iota + 1
	// TopicStation asks for a station's Places on the bridge's own ports, and its Bindings.
	TopicStation
	// TopicIP asks for the Bindings of an address.
	TopicIP
)

// Question is put to one member, for an admin.
type Question struct {
	Serial uint32
	Topic  Topic
	// First is the number of the answer's items that the asker has already.
	First   uint16
	Station ether.Addr
	IP      netip.Addr
}

// Encode returns a signal's body.
func (q *Question) Encode() []byte {
	return new(writer).u32(q.Serial).u8(uint8(q.Topic)).u16(q.First).addr(q.Station).ip(q.IP).b
}

// ParseQuestion decodes a signal's body.
func ParseQuestion(body []byte) (Question, error) {
	r := reader{rest: body}
	q := Question{Serial: r.u32(), Topic: Topic(r.u8()), First: r.u16(), Station: r.addr(), IP: r.ip()}
	return parsed(q, r.malformed)
}

const (
	// MaxItems is the most that an answer has.
	MaxItems = 256
	// These let any note fit into a page.
	maxProblem = 500
	maxCure    = 350
)

const (
	fieldAbout fieldType = iota + 1
	fieldNote
	fieldStationPlace
	fieldBinding
)

// Answer is a whole one, or what a page has of it.
type Answer struct {
	About    About
	Notes    []Note
	Places   []StationPlace
	Bindings []Binding
}

// About describes a daemon.
type About struct {
	Version       string
	UptimeSeconds uint32
}

// Note is one of a daemon's status.
type Note struct{ Problem, Cure string }

// Presence says how a station is known on a port.
type Presence uint8

// The kinds of presence.
const (
	Learned Presence = iota
	Pinned
	Away
)

// Spot is where and when something was last heard.
type Spot struct {
	VLAN       ether.VLAN
	AgeSeconds uint32
	// Port is a name. LeadsToSwitch is set if there is more than hosts behind it.
	Port, Description string
	LeadsToSwitch     bool
}

// StationPlace is an entry of a station table.
type StationPlace struct {
	Spot
	Presence Presence
}

// Binding is a host's statement, in ARP or neighbour discovery, that a station has an IP address.
type Binding struct {
	Spot
	Station ether.Addr
	IP      netip.Addr
}

func (w *writer) spot(h *Spot) *writer {
	return w.u16(uint16(h.VLAN)).u32(h.AgeSeconds).u8(bit(h.LeadsToSwitch, 1)).name(h.Port).name(h.Description)
}

func (r *reader) spot() Spot {
	return Spot{VLAN: ether.VLAN(r.u16() & 0xfff), AgeSeconds: r.u32(), LeadsToSwitch: r.u8()&1 != 0, Port: r.name(), Description: r.name()}
}

func (a *Answer) items() (items [][]byte) {
	add := func(w *writer) {
		w.close()
		items = append(items, w.b)
	}
	if a.About != (About{}) {
		add(new(writer).open(fieldAbout).u32(a.About.UptimeSeconds).name(a.About.Version))
	}
	for _, n := range a.Notes {
		add(new(writer).open(fieldNote).text(n.Problem, maxProblem).text(n.Cure, maxCure))
	}
	for _, p := range a.Places {
		add(new(writer).open(fieldStationPlace).u8(uint8(p.Presence)).spot(&p.Spot))
	}
	for _, c := range a.Bindings {
		add(new(writer).open(fieldBinding).addr(c.Station).ip(c.IP).spot(&c.Spot))
	}
	return items[:min(len(items), MaxItems)]
}

// Page returns a signal's body with as many items as fit, from the first that a question lacks.
func (a *Answer) Page(q *Question) []byte {
	items := a.items()
	w := new(writer).u32(q.Serial).u16(q.First).u16(uint16(len(items)))
	for _, item := range items[min(int(q.First), len(items)):] {
		if len(w.b)+len(item) > maxSignalBody {
			break
		}
		w.raw(item)
	}
	return w.b
}

// Page is a decoded part of an answer.
type Page struct {
	Serial uint32
	// It has the items from First to before End, of Total. Those of unknown types count too.
	First, End, Total uint16
	Answer
}

// ParsePage decodes a signal's body.
func ParsePage(body []byte) (Page, error) {
	message := reader{rest: body}
	p := Page{Serial: message.u32(), First: message.u16(), Total: message.u16()}
	p.End = p.First
	for kind, r := range message.fields() {
		p.End++
		switch kind {
		case fieldAbout:
			p.About = About{UptimeSeconds: r.u32(), Version: r.name()}
		case fieldNote:
			p.Notes = append(p.Notes, Note{Problem: r.text(), Cure: r.text()})
		case fieldStationPlace:
			p.Places = append(p.Places, StationPlace{Presence: Presence(r.u8()), Spot: r.spot()})
		case fieldBinding:
			p.Bindings = append(p.Bindings, Binding{Station: r.addr(), IP: r.ip(), Spot: r.spot()})
		default:
		}
	}
	return parsed(p, message.malformed || p.Total > MaxItems || p.First > MaxItems || p.End > max(p.Total, p.First))
}
