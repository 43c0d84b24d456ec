package api

// SwitchKind tells ordinary switches apart in drawings and plans. It is empty for a bridge.
type SwitchKind string

// The kinds.
const (
	// ManagedSwitch runs a spanning tree.
	ManagedSwitch SwitchKind = "managed"
	// UnmanagedSwitch passes BPDUs on, so that all its ports are one LAN.
	UnmanagedSwitch SwitchKind = "unmanaged"
)
