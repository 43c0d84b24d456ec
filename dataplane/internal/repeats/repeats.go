// Package repeats finds the flood that reaches a bridge a second time.
//
// A flood is accepted only from the link that leads to its ingress. But a copy may wait in some queue
// while the tree changes, and then come by the new link although the old one has brought it already.
package repeats

import (
	"hash/maphash"
	"sync"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/base/scramble"
	"bridged/internal/forward"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/wire"
)

const (
	// A flood with a serial number is like no other, and is remembered for longer than it can wait on its way.
	numberedLife = 4 * time.Second
	// Any other is known by its content, and is forgotten before its host would send it again after a second.
	unnumberedLife = 900 * time.Millisecond

	buckets = 4096
	ways    = 8
	// prefixLen is how much of a frame is compared. Every first piece has that much.
	prefixLen = 256
)

var seed = maphash.MakeSeed()

// Memory holds the floods that a bridge has lately accepted. It is safe for concurrent use, and its zero value is empty.
type Memory struct{ buckets [buckets]bucket }

type bucket struct {
	mu     sync.Mutex
	floods [ways]flood
}

type flood struct {
	until       mono.Time
	fingerprint uint32
	link        forward.PortID
	origin      uint16
}

// Admit takes a whole flood or its first piece, and reports whether it is new. Without a number, only one by another link is not.
func (m *Memory) Admit(h *wire.Header, frame []byte, link forward.PortID, now mono.Time) bool {
	hash := fingerprint(h, frame)
	life, isNumbered := unnumberedLife, h.Serial() != 0
	if isNumbered {
		life = numberedLife
	}
	heard := flood{until: now.Add(life), fingerprint: uint32(hash >> 32), link: link, origin: uint16(forward.OriginOf(h).Slot(1 << 16))}
	b := &m.buckets[hash%buckets]
	b.mu.Lock()
	defer b.mu.Unlock()
	place := b.placeFor(heard, now)
	isRepeat := place.fingerprint == heard.fingerprint && now < place.until && (isNumbered || place.link != link)
	// With the new link in its place, a host that sends the same frame over and over loses only one.
	*place = heard
	return !isRepeat
}

// placeFor returns the flood's own place, or else a free one, or else makes room.
func (b *bucket) placeFor(heard flood, now mono.Time) *flood {
	oldest := &b.floods[0]
	for i := range b.floods {
		f := &b.floods[i]
		if f.fingerprint == heard.fingerprint {
			return f
		}
		if f.until < oldest.until {
			oldest = f
		}
	}
	if oldest.until <= now {
		return oldest
	}
	return b.oldestOfLoudest()
}

// oldestOfLoudest keeps one origin's floods from pushing out those of the others.
func (b *bucket) oldestOfLoudest() *flood {
	victim, most := &b.floods[0], 0
	for i := range b.floods {
		f, held := &b.floods[i], 0
		for j := range b.floods {
			if b.floods[j].origin == f.origin {
				held++
			}
		}
		if held > most || held == most && f.until < victim.until {
			victim, most = f, held
		}
	}
	return victim
}

// fingerprint is the same whichever links a flood has crossed. So it leaves out a NIC's padding, and a UDP checksum that a NIC may have made.
func fingerprint(h *wire.Header, frame []byte) uint64 {
	size := len(frame)
	if h.Flags&wire.FlagPiece != 0 {
		size = int(h.Piece.Total)
	}
	var rest []byte
	frame = frame[:min(len(frame), prefixLen)]
	if packet, isIP := inet.Parse(frame); isIP {
		size = min(size, max(packet.End(frame), packet.Transport))
		frame = frame[:min(len(frame), size)]
		if packet.Protocol == inet.UDP && len(frame) >= packet.Transport+inet.UDPLen {
			frame, rest = frame[:packet.Transport+inet.UDPChecksumOffset], frame[packet.Transport+inet.UDPLen:]
		}
	}
	hash := scramble.Mix(maphash.Bytes(seed, frame) + uint64(forward.OriginOf(h)))
	hash = scramble.Mix(hash + maphash.Bytes(seed, rest) + uint64(h.Serial()))
	return scramble.Mix(hash + uint64(size)<<16 + uint64(h.Class))
}
