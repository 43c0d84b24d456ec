package kernel

import (
	"sync/atomic"

	"bridged/internal/base/scramble"
	"bridged/internal/frame/ether"
)

// Number names an entry. Zero is none.
type Number uint16

// Capacity is the highest Number.
const Capacity = int(rawSizeENTRIES) - 1

// Kind is the precedence of an untagged IP packet, or one of the constants.
type Kind uint8

// The other kinds.
const (
	NoPrecedence = Kind(rawKeyValueNO_PRECEDENCE)
	Aliased      = Kind(rawKeyValueALIASED)
)

// AnySet is in the key of frames whose way does not depend on their path set.
const AnySet = uint8(rawKeyValueANY_SET)

// Key is all that the decision reads of a frame, as it is on the wire. An alias is in it with a flow of zero.
type Key struct {
	To, From ether.Addr
	// Tag is the type and the control field of the outer tag, or zero.
	Tag  uint32
	Port Place
	Kind Kind
	Set  uint8
}

func (k *Key) rest() uint64 {
	return uint64(k.Tag)<<32 | uint64(k.Port)<<16 | uint64(k.Kind)<<8 | uint64(k.Set)
}

// ActionFlags are explained in bpf/layout.h.
type ActionFlags uint16

// The flags.
const (
	Readdress      = ActionFlags(rawActionFlagREADDRESS)
	Retag          = ActionFlags(rawActionFlagRETAG)
	AddFlow        = ActionFlags(rawActionFlagADD_FLOW)
	Weigh          = ActionFlags(rawActionFlagWEIGH)
	ToAlias        = ActionFlags(rawActionFlagTO_ALIAS)
	Narrows        = ActionFlags(rawActionFlagNARROWS)
	WrapsRare      = ActionFlags(rawActionFlagWRAPS_RARE)
	WrapsUDP       = ActionFlags(rawActionFlagWRAPS_UDP)
	TakesInnerTags = ActionFlags(rawActionFlagTAKES_INNER_TAGS)
	ToBox          = ActionFlags(rawActionFlagTO_BOX)
	ToOwnQdisc     = ActionFlags(rawActionFlagTO_OWN_QDISC)
	ToEdge         = ActionFlags(rawActionFlagTO_EDGE)
)

// Action is how a frame leaves.
type Action struct {
	Addresses [ether.TypeOffset]byte
	Tag       uint32
	// Longest is the most bytes that a frame or a segment may have, without its outer tag.
	Longest  uint32
	Port     *Port
	Flags    ActionFlags
	Priority uint32
}

// Count has frames, their bytes without the outer tag, and their alias.Weight.
type Count struct{ Frames, Bytes, Weight uint64 }

// Meter is a Count that wraps round.
type Meter struct{ traffic, weight uint64 }

// Since returns what has been counted since an earlier reading, at most a lease ago.
func (m Meter) Since(before Meter) Count {
	traffic := m.traffic - before.traffic
	return Count{Frames: traffic >> rawSizeBYTE_BITS, Bytes: traffic & (1<<uint64(rawSizeBYTE_BITS) - 1), Weight: m.weight - before.weight}
}

// bucket returns a key's slots, and the upper half of the one that is its own.
func (t *Tables) bucket(key *Key) (slots []uint32, mark uint32) {
	hash := scramble.Mix(uint64(key.To) ^ t.common.Seed)
	hash = scramble.Mix(hash + uint64(key.From))
	hash = scramble.Mix(hash + key.rest())
	return t.buckets[hash%uint64(rawSizeBUCKETS)].Slots[:], uint32(hash>>48) << 16
}

func marked(slots []uint32, mark uint32) (*uint32, Number) {
	for i := range slots {
		if slot := atomic.LoadUint32(&slots[i]); slot != 0 && slot&^0xffff == mark {
			return &slots[i], Number(slot)
		}
	}
	return nil, 0
}

// Find may be called by any goroutine, at any time.
func (t *Tables) Find(key *Key) Number {
	_, n := marked(t.bucket(key))
	if found := &t.entries[n].Key; found.To != uint64(key.To) || found.From != uint64(key.From) || found.Rest != key.rest() {
		return 0
	}
	return n
}

// Insert makes an entry that is not live yet. No program may still be using its number. It
// fails if the key's bucket has no room, as it has not for about one key in 900 when all others are in.
func (t *Tables) Insert(n Number, key *Key, action *Action) bool {
	slots, mark := t.bucket(key)
	if taken, _ := marked(slots, mark); taken != nil {
		return false
	}
	for i := range slots {
		if slots[i] == 0 {
			t.entries[n].fill(key, action)
			atomic.StoreUint32(&slots[i], mark|uint32(n))
			return true
		}
	}
	return false
}

func (e *rawEntry) fill(key *Key, action *Action) {
	*e = rawEntry{}
	e.Key.To = uint64(key.To)
	e.Key.From = uint64(key.From)
	e.Key.Rest = key.rest()
	e.Action.Addresses = action.Addresses
	e.Action.Tag = action.Tag
	e.Action.Longest = action.Longest
	e.Action.Port = uint16(action.Port.Place)
	e.Action.Index = action.Port.record.Index
	e.Action.Flags = uint16(action.Flags)
	e.Action.Priority = action.Priority
}

// Remove takes a key that is in. No later frame finds its entry.
func (t *Tables) Remove(key *Key) {
	slot, _ := marked(t.bucket(key))
	atomic.StoreUint32(slot, 0)
}

// IsLive is false while an entry waits for the daemon to finish with its port's frames.
func (t *Tables) IsLive(n Number) bool { return atomic.LoadUint32(&t.entries[n].IsLive) != 0 }

// SetMature lets the wait of an alias's entry end.
func (t *Tables) SetMature(n Number) { atomic.StoreUint32(&t.entries[n].IsMature, 1) }

// SetLive ends the wait, whatever that overtakes.
func (t *Tables) SetLive(n Number) { atomic.StoreUint32(&t.entries[n].IsLive, 1) }

// Meters reads an entry's hits: those that were sent, and those that found their queue full.
func (t *Tables) Meters(n Number) (sent, unsent Meter) {
	e := &t.entries[n]
	sent = Meter{traffic: atomic.LoadUint64(&e.Sent.Traffic), weight: atomic.LoadUint64(&e.Sent.Weight)}
	unsent = Meter{traffic: atomic.LoadUint64(&e.Unsent.Traffic), weight: atomic.LoadUint64(&e.Unsent.Weight)}
	return sent, unsent
}
