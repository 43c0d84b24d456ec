// Package wire reads and writes every frame format of docs/internals/protocol.md.
package wire

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"

	"bridged/internal/frame/ether"
)

// Every frame of ours starts, after the Ethernet header, with three marker
// bytes, the version, the kind, a header length and a payload length.
const (
	// Marker tells our frames from those of other users of the EtherType.
	Marker    = 0xb71d6e
	version   = 1
	prefixLen = 8
)

// Kind says what a frame of ours carries.
type Kind uint8

// Kinds below KindHello cross the island; the others stay on one link.
const (
	KindData   Kind = 1
	KindForget Kind = 2
	// KindTunnelled is data that an old bridge of its station has passed on. Each further one adds 1.
	KindTunnelled     Kind = 3
	KindLastTunnelled Kind = 5
	// KindPlain is a bare frame on a boundary within a shared medium.
	KindPlain Kind = 6
	KindTrace Kind = 7
	// KindSounding stays on its link, and is addressed to its sender.
	KindSounding Kind = 8
	KindHello    Kind = 16
	KindUpdate   Kind = 17
	KindProbe    Kind = 18
	KindProbeAck Kind = 19
	KindSignal   Kind = 20
	KindReserve  Kind = 21
	KindAliases  Kind = 22
)

var kindNames = map[Kind]string{
	KindData: "data", KindForget: "forget", KindPlain: "plain", KindTrace: "trace", KindSounding: "sounding", KindHello: "hello", KindUpdate: "update",
	KindProbe: "probe", KindProbeAck: "probe answer", KindSignal: "signal", KindReserve: "reservation", KindAliases: "aliases",
}

func (k Kind) String() string {
	if k != KindData && k.CarriesFrame() {
		return "tunnelled"
	}
	return cmp.Or(kindNames[k], fmt.Sprint("kind ", uint8(k)))
}

// CarriesFrame reports whether the payload is a host's frame on its way through the island.
func (k Kind) CarriesFrame() bool {
	return k == KindData || k >= KindTunnelled && k <= KindLastTunnelled
}

// Errors of the parsers. They are fixed values so that a bad frame costs no allocation.
var (
	ErrMalformed = errors.New("malformed frame")
	ErrVersion   = errors.New("frame of an unknown protocol version")
)

// IsOurs reports whether an untagged frame bears our EtherType and marker.
func IsOurs(frame []byte) bool { return hasMarker(frame, Marker) }

func hasMarker(frame []byte, marker uint32) bool {
	return len(frame) >= ether.HeaderLen+4 && ether.TypeOf(frame) == ether.TypeBridged &&
		binary.BigEndian.Uint32(frame[ether.HeaderLen:])>>8 == marker
}

// HasPriorityTag reports whether a frame's outer tag is of no VLAN.
func HasPriorityTag(frame []byte) bool {
	if len(frame) < ether.HeaderLen {
		return false
	}
	tci, isTagged := ether.OuterTCI(frame)
	return isTagged && tci.VLAN() == 0
}

// IsOursBehindTag is IsOurs for a frame with one tag.
func IsOursBehindTag(frame []byte) bool { return IsOurs(frame[ether.TagLen:]) }

func putPrefix(b []byte, kind Kind, headerLen, payloadLen int) {
	binary.BigEndian.PutUint64(b, Marker<<40|version<<32|uint64(kind)<<24|uint64(headerLen)<<16|uint64(payloadLen))
}

// split checks the prefix and returns the header, prefix included, and the
// payload without the padding that a NIC may have added.
func split(frame []byte, minHeaderLen int) (kind Kind, header, payload []byte, err error) {
	if !IsOurs(frame) || len(frame) < ether.HeaderLen+prefixLen {
		return 0, nil, nil, ErrMalformed
	}
	b := frame[ether.HeaderLen:]
	if b[3] != version {
		return 0, nil, nil, ErrVersion
	}
	headerLen := int(b[5])
	end := headerLen + int(binary.BigEndian.Uint16(b[6:]))
	if headerLen < minHeaderLen || end > len(b) {
		return 0, nil, nil, ErrMalformed
	}
	return Kind(b[4]), b[:headerLen], b[headerLen:end], nil
}

// Peek reads no more than the prefix. It returns zeros for a frame that is not a sound one of ours.
func Peek(frame []byte) (kind Kind, payloadLen int) {
	kind, _, payload, _ := split(frame, prefixLen)
	return kind, len(payload)
}
