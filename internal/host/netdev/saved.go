package netdev

import (
	"time"

	"bridged/internal/frame/ether"
)

// SavedPort is what a daemon has found at the other end of a port's cable, for the next one to start from.
// It is stored, so its JSON keys and values stay.
type SavedPort struct {
	Peer Peer `json:"peer,omitempty"`
	// RootBPDU is the last BPDU of a switch there that leads to the root, as a frame.
	RootBPDU []byte `json:"root_bpdu,omitempty"`
	// DaemonNIC is the address of AnotherDaemon's interface, if that is known.
	DaemonNIC ether.Addr `json:"daemon_nic,omitempty"`
	// Guard and Loop are what has kept the port closed.
	Guard Guard      `json:"guard,omitempty"`
	Loop  *SavedLoop `json:"loop,omitempty"`
	// TwinID is the bridge's own ID, if it has given up the port's core link for a daemon with the same ID that started earlier.
	TwinID ether.Addr `json:"twin_id,omitempty"`
}

// Guard is what the spanning tree holds against a port, or must, should its BPDUs stop.
type Guard string

// The guards.
const (
	// HeardBridge has kept a port closed although it is set to be an edge.
	HeardBridge Guard = "bridge"
	// AwaitsBPDUs is loop guard on a port that still hears them.
	AwaitsBPDUs Guard = "bpdus_awaited"
	LoopGuard   Guard = "loop_guard"
	BPDUGuard   Guard = "bpdu_guard"
)

// SavedLoop is a loop that the last guard has found between a port and another, which may be the same.
type SavedLoop struct {
	VLAN   ether.VLAN `json:"vlan"`
	Bridge ether.Addr `json:"bridge"`
	Port   uint16     `json:"port"`
	Name   string     `json:"name"`
	// Reflects is set if the port has stayed open as a hairpin.
	Reflects bool `json:"reflects,omitempty"`
}

// RootBPDUMaxAge is how old a saved RootBPDU may be. RSTP itself bears the loss of three hellos.
const RootBPDUMaxAge = 2 * time.Second

// Peer is who was there. It is empty if that is not known.
type Peer string

// The peers.
const (
	OnlyHosts     Peer = "hosts"
	AnotherSwitch Peer = "switch"
	AnotherDaemon Peer = "daemon"
	// UnfitDaemon does not hear this end, or has its ID.
	UnfitDaemon Peer = "unfit_daemon"
)

// Neighbor is the daemon that a port has, or has had, a core link to. It is stored too.
type Neighbor struct {
	Port      string     `json:"port"`
	Name      string     `json:"name"`
	ID        ether.Addr `json:"id"`
	TheirPort string     `json:"their_port"`
	// LostAt is zero while the link runs.
	LostAt time.Time `json:"lost_at,omitzero"`
}
