package report

import (
	"fmt"
	"slices"
	"time"

	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/base/version"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

// These keep an answer to some pages.
const (
	maxNotesTold    = 64
	maxPlacesTold   = 128
	maxBindingsTold = 64
)

// answerPace bounds what a member's questions can cost.
func answerPace() mono.Pacer { return mono.Pacer{Interval: 10 * time.Millisecond, Burst: 64} }

// Inquire begins to put a question to every member. This bridge answers at once.
func (r *Part) Inquire(question wire.Question) (serial uint32, err error) {
	r.serial++
	question.Serial = r.serial
	var replies []api.Reply
	for _, member := range r.Island.Directory() {
		reply := api.Reply{Name: member.Name, ID: member.ID, Outcome: api.Silent}
		if member.ID == r.Facts.ID {
			reply.Outcome = api.Answered
			reply.Answer = r.answer(&question)
		}
		replies = append(replies, reply)
	}
	return question.Serial, r.inquiries.Open(question, replies)
}

// Pursue returns the questions to send, or in the end the replies.
func (r *Part) Pursue(serial uint32) ([]wire.Signal, []api.Reply) {
	questions, question, replies := r.inquiries.Pursue(r.Facts.Now, serial)
	if replies != nil && question.Topic == wire.TopicStation {
		r.addHearsay(question.Station, replies)
	}
	return questions, replies
}

// addHearsay gives the members that have not answered the places that this bridge knows there, which have no port.
func (r *Part) addHearsay(address ether.Addr, replies []api.Reply) {
	for _, station := range r.Stations.Whereabouts(address) {
		at := station.Location
		i := slices.IndexFunc(replies, func(reply api.Reply) bool { return at.IsRemote() && uint64(reply.ID) == at.Bridge() })
		if i >= 0 && replies[i].Outcome != api.Answered {
			spot := wire.Spot{VLAN: ether.VLAN(station.Key.VLAN()), AgeSeconds: r.ageOf(station), LeadsToSwitch: !at.IsEdge()}
			replies[i].Places = append(replies[i].Places, wire.StationPlace{Spot: spot})
		}
	}
}

// HearAnswer takes a SignalAnswer, and returns a reason if it was refused.
func (r *Part) HearAnswer(s *wire.Signal) forward.Reason {
	page, err := wire.ParsePage(s.Body)
	if err != nil {
		return forward.Malformed
	}
	r.inquiries.Hear(r.Facts.Now, s.From, &page)
	return forward.NoDrop
}

// HearQuestion takes a SignalQuestion. It returns the answer to send, or a reason if it was refused.
func (r *Part) HearQuestion(s *wire.Signal) ([]wire.Signal, forward.Reason) {
	question, err := wire.ParseQuestion(s.Body)
	if err != nil {
		return nil, forward.Malformed
	}
	if r.Facts.Now < r.answers.Ready() {
		return nil, forward.ControlOverrun
	}
	r.answers.Take(r.Facts.Now)
	answer := r.answer(&question)
	return []wire.Signal{{Type: wire.SignalAnswer, To: s.From, Body: answer.Page(&question)}}, forward.NoDrop
}

func (r *Part) answer(q *wire.Question) wire.Answer {
	switch q.Topic {
	case wire.TopicHealth:
		about := wire.About{Version: version.Current().Version, UptimeSeconds: uint32(r.secondsSince(r.started))}
		return wire.Answer{About: about, Notes: r.notesToTell()}
	case wire.TopicStation:
		return wire.Answer{Places: r.placesOf(q.Station), Bindings: r.bindings(func(c inet.Binding) bool { return c.Station == q.Station })}
	case wire.TopicIP:
		return wire.Answer{Bindings: r.bindings(func(c inet.Binding) bool { return c.IP == q.IP })}
	default:
		return wire.Answer{}
	}
}

func (r *Part) notesToTell() (told []wire.Note) {
	notes := append(r.ownNotes(), r.hostNotes...)
	if rest := len(notes) - maxNotesTold; rest > 0 {
		notes = append(notes[:maxNotesTold], api.Note{Problem: fmt.Sprint("further problems are left out here: ", rest), Cure: "run bridged show status on that box"})
	}
	for _, note := range notes {
		told = append(told, wire.Note(note))
	}
	return told
}

func (r *Part) ageOf(station fdb.Station) uint32 {
	now := r.Facts.Now.Seconds()
	if station.Location.IsStatic() {
		return 0
	}
	return now - min(station.Seen, now)
}

func (r *Part) placesOf(address ether.Addr) (places []wire.StationPlace) {
	for _, station := range r.Stations.Whereabouts(address) {
		at := station.Location
		if at.IsRemote() || len(places) == maxPlacesTold {
			continue
		}
		place := wire.StationPlace{Spot: r.spotOn(at.Port(), ether.VLAN(station.Key.VLAN()), r.ageOf(station))}
		if at.IsStatic() {
			place.Presence = wire.Pinned
		} else if at.IsAway() {
			place.Presence = wire.Away
		}
		places = append(places, place)
	}
	return places
}

func (r *Part) bindings(matches func(inet.Binding) bool) (bindings []wire.Binding) {
	found := r.Stations.Bindings().Search(matches)
	for _, c := range found[:min(len(found), maxBindingsTold)] {
		vlan := c.VLAN
		if p := r.Wires.Port(forward.PortID(c.Port)); vlan == 0 && p != nil && p.Link() == nil {
			vlan = p.Settings().PVID
		}
		age := uint32(max(r.secondsSince(c.At), 0))
		bindings = append(bindings, wire.Binding{Spot: r.spotOn(c.Port, vlan, age), Station: c.Station, IP: c.IP})
	}
	return bindings
}

func (r *Part) spotOn(port uint16, vlan ether.VLAN, age uint32) wire.Spot {
	spot := wire.Spot{VLAN: vlan, AgeSeconds: age}
	if p := r.Wires.Port(forward.PortID(port)); p != nil {
		spot.Port = p.Name()
		spot.Description = p.Settings().Description
		spot.LeadsToSwitch = p.Link() != nil || r.switchOn(p) != ""
	}
	return spot
}
