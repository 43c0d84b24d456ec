package pipeline

import (
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Some NICs give every frame a tag of VLAN 0, as i40e and ice do with DCB on. On a frame of ours that tag belongs to the link, and is taken off.

// HasLinkTag takes a frame as it was on the wire.
func HasLinkTag(entry *forward.Port, frame []byte) bool {
	return wire.HasPriorityTag(frame) && (entry.Core || wire.IsOursBehindTag(frame))
}

// WithoutTag moves a frame's addresses over its outer tag.
func WithoutTag(frame []byte) []byte {
	copy(frame[ether.TagLen:], frame[:ether.TypeOffset])
	return frame[ether.TagLen:]
}
