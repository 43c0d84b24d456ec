package api

import "bridged/internal/frame/ether"

// Shortcuts is the answer to "show shortcuts".
type Shortcuts struct {
	Shortcuts []Shortcut      `json:"shortcuts"`
	Suspended []SuspendedLink `json:"suspended"`
}

// Shortcut is an overheard way to a bridge.
type Shortcut struct {
	Bridge     string     `json:"bridge"`
	ID         ether.Addr `json:"id"`
	Via        string     `json:"via"`
	Port       string     `json:"port"`
	HopsSaved  int        `json:"hops_saved"`
	AgeSeconds int        `json:"age_seconds"`
}

// SuspendedLink is an entry of the topology table.
type SuspendedLink struct {
	Port     string `json:"port"`
	Neighbor string `json:"neighbor"`
	// TreePath lists the bridges after the neighbour, up to this one.
	TreePath []string `json:"tree_path"`
}

// StationEvent says that a station has left or joined. The port may be empty.
type StationEvent struct {
	Address ether.Addr `json:"address"`
	Port    string     `json:"port"`
}

// Left is the answer to "station leave".
type Left struct {
	// Held is false if the station was not on this bridge.
	Held bool `json:"held"`
}
