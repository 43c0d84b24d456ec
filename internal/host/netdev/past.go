package netdev

// Past is what a daemon has found at the other end of a port's cable, for the next one to start from.
// It is stored, so its JSON keys and values stay.
type Past struct {
	Peer Peer `json:"peer,omitempty"`
	// RootBPDU is the last word of a switch there that leads to the root, as a frame.
	RootBPDU []byte `json:"root_bpdu,omitempty"`
}

// Peer is who was there. It is empty if that is not known.
type Peer string

// The peers.
const (
	OnlyHosts     Peer = "hosts"
	AnotherSwitch Peer = "switch"
	AnotherDaemon Peer = "daemon"
)
