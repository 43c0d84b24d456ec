package api

import "time"

// EventKind says what an event is about.
type EventKind string

// The kinds of event.
const (
	// EventSettings is the start, a reload or a port command.
	EventSettings EventKind = "settings"
	// EventLink is about a port's interface and carrier, and EventPort about its role and state.
	EventLink     EventKind = "link"
	EventPort     EventKind = "port"
	EventNeighbor EventKind = "neighbor"
	EventMember   EventKind = "member"
	EventRoot     EventKind = "root"
	// EventUplink is about the uplinks of all members.
	EventUplink  EventKind = "uplink"
	EventGateway EventKind = "gateway"
	EventMove    EventKind = "move"
	EventGuard   EventKind = "guard"
	// EventProblem is a note that has appeared in the status, and EventSolved one that has left it.
	EventProblem EventKind = "problem"
	EventSolved  EventKind = "solved"
)

// Event is something that has happened at a bridge.
type Event struct {
	// Serial counts from 1 at the daemon's start. A gap stands for events that are no longer kept.
	Serial uint64    `json:"serial"`
	Time   time.Time `json:"time"`
	Kind   EventKind `json:"kind"`
	// Port is empty unless the event is about one.
	Port string `json:"port"`
	Text string `json:"text"`
}

// Events is the answer to "show events", oldest first.
type Events struct {
	Events []Event `json:"events"`
	// Forgotten counts those that have made room for later ones of their kind.
	Forgotten uint64 `json:"forgotten"`
}
