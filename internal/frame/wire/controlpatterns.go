package wire

import "bridged/internal/frame/ether"

// ControlPattern describes frames that are read apart from the data, so that no storm can push them out.
type ControlPattern struct {
	// To is a group address.
	To ether.Addr
	// Marker, unless it is zero, must follow our EtherType.
	Marker uint32
	// InAnyVLAN is false for frames that may have a priority tag at most.
	InAnyVLAN bool
}

// ControlPatterns is the one list from which IsControl, the sockets' classic filters and
// the kernel cache's filter are made. After a change, run make generate for the last.
var ControlPatterns = [...]ControlPattern{
	{To: ether.BridgeGroup},                                    // BPDUs
	{To: ether.NearestBridge, Marker: Marker},                  // link messages
	{To: ether.Broadcast, Marker: LoopMarker, InAnyVLAN: true}, // loop probes
}

// Matches takes a frame as it was on the wire.
func (p ControlPattern) Matches(frame []byte) bool {
	if len(frame) < ether.HeaderLen || ether.Destination(frame) != p.To {
		return false
	}
	tci, isTagged := ether.OuterTCI(frame)
	if isTagged {
		frame = frame[ether.TagLen:]
	}
	return (p.InAnyVLAN || tci.VLAN() == 0) && (p.Marker == 0 || hasMarker(frame, p.Marker))
}

// IsControl reports whether a frame is for the control plane alone: it matches a pattern, and never leaves its link.
func IsControl(frame []byte) bool {
	for _, pattern := range ControlPatterns {
		if pattern.To.IsLinkLocal() && pattern.Matches(frame) {
			return true
		}
	}
	return false
}
