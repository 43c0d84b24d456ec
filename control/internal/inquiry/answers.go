package inquiry

import (
	"fmt"

	"bridged/fdb"
	"bridged/internal/api"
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

// HearQuestion takes a SignalQuestion. It returns the answer to send, or a reason if it was refused.
func (q *Part) HearQuestion(s *wire.Signal) ([]wire.Signal, forward.Reason) {
	question, err := wire.ParseQuestion(s.Body)
	if err != nil {
		return nil, forward.Malformed
	}
	if !q.answers.Allow(q.facts.Now) {
		return nil, forward.ControlOverrun
	}
	answer := q.answer(&question)
	return []wire.Signal{{Type: wire.SignalAnswer, To: s.From, Body: answer.Page(&question)}}, forward.NoDrop
}

func (q *Part) answer(question *wire.Question) wire.Answer {
	switch question.Topic {
	case wire.TopicHealth:
		about := wire.About{Version: version.Current().Version, UptimeSeconds: uint32(q.facts.SecondsSince(q.facts.Started))}
		return wire.Answer{About: about, Notes: q.notesToTell()}
	case wire.TopicStation:
		return wire.Answer{Places: q.placesOf(question.Station), Bindings: q.bindings(func(c inet.Binding) bool { return c.Station == question.Station })}
	case wire.TopicIP:
		return wire.Answer{Bindings: q.bindings(func(c inet.Binding) bool { return c.IP == question.IP })}
	default:
		return wire.Answer{}
	}
}

func (q *Part) notesToTell() (told []wire.Note) {
	notes := append(q.notes.Own(), q.facts.HostNotes...)
	if rest := len(notes) - maxNotesTold; rest > 0 {
		notes = append(notes[:maxNotesTold], api.Note{Problem: fmt.Sprint("further problems are left out here: ", rest), Cure: "run bridged show status on that box"})
	}
	for _, note := range notes {
		told = append(told, wire.Note(note))
	}
	return told
}

func (q *Part) ageOf(station fdb.Station) uint32 {
	now := q.facts.Now.Seconds()
	if station.Location.IsStatic() {
		return 0
	}
	return now - min(station.Seen, now)
}

func (q *Part) placesOf(address ether.Addr) (places []wire.StationPlace) {
	for _, station := range q.stations.Whereabouts(address) {
		at := station.Location
		if at.IsRemote() || len(places) == maxPlacesTold {
			continue
		}
		place := wire.StationPlace{Spot: q.spotOn(at.Port(), ether.VLAN(station.Key.VLAN()), q.ageOf(station))}
		if at.IsStatic() {
			place.Presence = wire.Pinned
		} else if at.IsAway() {
			place.Presence = wire.Away
		}
		places = append(places, place)
	}
	return places
}

func (q *Part) bindings(matches func(inet.Binding) bool) (bindings []wire.Binding) {
	found := q.stations.Bindings().Search(matches)
	for _, c := range found[:min(len(found), maxBindingsTold)] {
		vlan := c.VLAN
		if p := q.wires.Port(forward.PortID(c.Port)); vlan == 0 && p != nil && p.Link() == nil {
			vlan = p.Settings().PVID
		}
		age := uint32(max(q.facts.SecondsSince(c.At), 0))
		bindings = append(bindings, wire.Binding{Spot: q.spotOn(c.Port, vlan, age), Station: c.Station, IP: c.IP})
	}
	return bindings
}

func (q *Part) spotOn(port uint16, vlan ether.VLAN, age uint32) wire.Spot {
	spot := wire.Spot{VLAN: vlan, AgeSeconds: age}
	if p := q.wires.Port(forward.PortID(port)); p != nil {
		spot.Port = p.Name()
		spot.Description = p.Settings().Description
		spot.LeadsToSwitch = p.Link() != nil || q.switches.Name(p) != ""
	}
	return spot
}
