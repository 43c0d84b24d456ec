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
	if !q.answers.Allow(q.report.Facts.Now) {
		return nil, forward.ControlOverrun
	}
	answer := q.answer(&question)
	return []wire.Signal{{Type: wire.SignalAnswer, To: s.From, Body: answer.Page(&question)}}, forward.NoDrop
}

func (q *Part) answer(question *wire.Question) wire.Answer {
	switch question.Topic {
	case wire.TopicHealth:
		about := wire.About{Version: version.Current().Version, UptimeSeconds: uint32(q.report.Facts.SecondsSince(q.report.Facts.Started))}
		return wire.Answer{About: about, Notes: q.notesToTell()}
	case wire.TopicStation:
		return wire.Answer{Places: q.placesOf(question.Station), Bindings: q.bindings(func(b inet.Binding) bool { return b.Station == question.Station })}
	case wire.TopicIP:
		return wire.Answer{Bindings: q.bindings(func(b inet.Binding) bool { return b.IP == question.IP })}
	default:
		return wire.Answer{}
	}
}

func (q *Part) notesToTell() (told []wire.Note) {
	notes := append(q.report.Notes.Own(), q.report.Facts.HostNotes...)
	if rest := len(notes) - maxNotesTold; rest > 0 {
		notes = append(notes[:maxNotesTold], api.Note{Problem: fmt.Sprint("further problems are left out here: ", rest), Cure: "run bridged show status on that box"})
	}
	for _, note := range notes {
		told = append(told, wire.Note(note))
	}
	return told
}

func (q *Part) ageOf(station fdb.Station) uint32 {
	now := q.report.Facts.Now.Seconds()
	if station.Location.IsStatic() {
		return 0
	}
	return now - min(station.Seen, now)
}

func (q *Part) placesOf(address ether.Addr) (places []wire.StationPlace) {
	for _, station := range q.report.Stations.Whereabouts(address) {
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
	found := q.report.Stations.Bindings().Search(matches)
	for _, b := range found[:min(len(found), maxBindingsTold)] {
		vlan := b.VLAN
		if p := q.report.Wires.Port(forward.PortID(b.Port)); vlan == 0 && p != nil && p.Link() == nil {
			vlan = p.Settings().PVID
		}
		age := uint32(max(q.report.Facts.SecondsSince(b.At), 0))
		bindings = append(bindings, wire.Binding{Spot: q.spotOn(b.Port, vlan, age), Station: b.Station, IP: b.IP})
	}
	return bindings
}

func (q *Part) spotOn(port uint16, vlan ether.VLAN, age uint32) wire.Spot {
	spot := wire.Spot{VLAN: vlan, AgeSeconds: age}
	if p := q.report.Wires.Port(forward.PortID(port)); p != nil {
		spot.Port = p.Name()
		spot.Description = p.Settings().Description
		spot.LeadsToSwitch = p.Link() != nil || q.report.Switches.Name(p) != ""
	}
	return spot
}
