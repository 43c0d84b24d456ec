package dataplane

import (
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Some NICs give every frame a tag of VLAN 0, as i40e and ice do with DCB on. On a frame of ours that tag belongs to the link, and is taken off.

// hasLinkTag takes a frame as it was on the wire.
func hasLinkTag(entry *forward.Port, frame []byte) bool {
	return wire.HasPriorityTag(frame) && (entry.Core || wire.IsOursBehindTag(frame))
}

// withoutTag moves a frame's addresses over its outer tag.
func withoutTag(frame []byte) []byte {
	copy(frame[ether.TagLen:], frame[:ether.TypeOffset])
	return frame[ether.TagLen:]
}
