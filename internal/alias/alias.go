// Package alias lets a frame cross a core link in its own shape, behind an address that
// stands for all that a wrapped frame would repeat. It is compression below the
// forwarding decision. The control plane writes a port's Book, and workers read it.
package alias

import (
	"math/bits"
	"sync/atomic"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Alias is one number and its meaning, at either end of a link.
type Alias struct {
	Number wire.AliasNumber
	// Sender is the NIC whose frames bear it.
	Sender  ether.Addr
	Meaning wire.Meaning

	key    key
	usable atomic.Bool
	// Count has the frames that have borne it, and Misfits those of its conversation that could not.
	Count   Count
	Misfits atomic.Uint32
	cache   atomic.Pointer[Cache]
}

// Cache sends or takes aliased frames that no worker sees.
type Cache interface {
	// Evict returns once the alias is out of use there.
	Evict(*Alias)
	// Gather brings its Count up to date.
	Gather(*Alias)
}

// UseIn tells an alias of a cache, which must then see whether it is still usable.
func (a *Alias) UseIn(cache *Cache) { a.cache.Store(cache) }

// Counted returns the Count with all cached frames so far.
func (a *Alias) Counted() *Count {
	if cache := a.cache.Load(); cache != nil {
		(*cache).Gather(a)
	}
	return &a.Count
}

func (a *Alias) evict() {
	if cache := a.cache.Load(); cache != nil {
		(*cache).Evict(a)
	}
}

// IsUsable holds for an outgoing alias while it is confirmed, and for an incoming one until its link ends.
func (a *Alias) IsUsable() bool { return a.usable.Load() }

// SetUsable takes effect at once.
func (a *Alias) SetUsable(usable bool) {
	a.usable.Store(usable)
	if !usable {
		a.evict()
	}
}

// Compress returns a host's frame as it crosses the link: the addresses that it has written to start, and then rest.
func (a *Alias) Compress(start, frame []byte, flow uint8) (n int, rest []byte) {
	a.Number.Address(a.Sender, flow).Put(start)
	a.Sender.Put(start[ether.AddrLen:])
	return ether.TypeOffset, frame[ether.TypeOffset+a.Meaning.TagLen():]
}

// Conversation is the same for all frames that one alias can stand for, and next to never for others.
type Conversation uint64

// ConversationOf names the conversation that has a meaning.
func ConversationOf(m *wire.Meaning) Conversation {
	var k key
	k.setMeaning(m)
	return k.conversation()
}

func (c Conversation) on(link uint16) Conversation { return c + Conversation(link)*0x9e3779b97f4a7c15 }

// key is a Meaning in a form that is quick to make and to compare.
type key [7]uint64

func (k *key) setMeaning(m *wire.Meaning) { k.set(&m.Header, m.To, m.From, m.Tag) }

func (k *key) set(h *wire.Header, to, from ether.Addr, tag uint32) {
	k[0] = uint64(h.Destination)<<16 | uint64(h.Island)
	k[1] = uint64(h.Ingress)<<16 | uint64(h.SourcePort)
	k[2] = uint64(to)<<16 | uint64(h.HopLimit)<<8 | uint64(h.Guard)
	k[3] = uint64(from)<<16 | uint64(h.Way)<<8 | uint64(h.Flags&^wire.OwnFlags)
	k[4] = uint64(h.Egress)<<16 | uint64(h.Class)
	k[5] = uint64(tag) << 32
	if h.Flags&wire.FlagPath != 0 {
		k[5] |= uint64(h.Path)
	}
	k[6] = uint64(h.Epoch)
}

func (k *key) equals(other *key) bool {
	return (k[0]^other[0])|(k[1]^other[1])|(k[2]^other[2])|(k[3]^other[3])|(k[4]^other[4])|(k[5]^other[5])|(k[6]^other[6]) == 0
}

// conversation multiplies in pairs, which a CPU does side by side.
func (k *key) conversation() Conversation {
	route := blend(k[0]^0x9e3779b97f4a7c15, k[1]^0xc2b2ae3d27d4eb4f)
	stations := blend(k[2]^0x165667b19e3779f9, k[3]^0x85ebca77c2b2ae63)
	rest := blend(k[4]^0x27d4eb2f165667c5, k[5]^0xd6e8feb86659fd93)
	return Conversation(blend(route^stations^rest, k[6]^0x9e3779b97f4a7c15))
}

func blend(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}
