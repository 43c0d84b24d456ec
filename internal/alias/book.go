package alias

import (
	"sync/atomic"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Book holds the aliases of one port, and outlives its tables and links. The zero value is ready.
// One goroutine changes it, and that takes effect at once. Any may read.
type Book struct {
	terms atomic.Uint32
	// given are this end's, by their conversations. Their numbers stay in sent a little longer.
	given       index[Conversation]
	sent, taken index[wire.AliasNumber]

	// Out counts frames as the kernel gets them, and so none that wait or die in the port's queues.
	Out, In Direction
	// Crowds rises when arriving frames have had to wait, so that some may have been lost.
	Crowds atomic.Uint32
	// Overflows rises when the kernel's queues have been full, so that some leaving frames may have been lost after they were counted.
	Overflows atomic.Uint32
}

// Direction counts what has gone one way over a port's core links.
type Direction struct {
	// Aliased is in frames.
	Aliased atomic.Uint64
	Wrapped Count
}

// Terms say which frames may leave aliased.
func (b *Book) Terms() wire.AliasTerms { return wire.AliasTerms(b.terms.Load()) }

// SetTerms opens the book, or with wire.AliasesNone closes it.
func (b *Book) SetTerms(terms wire.AliasTerms) {
	b.terms.Store(uint32(terms))
	b.given.each(func(_ Conversation, a *Alias) { a.evict() })
}

// Give adds an alias that is not usable yet. Its conversation and its number must be free.
func (b *Book) Give(number wire.AliasNumber, sender ether.Addr, meaning *wire.Meaning) *Alias {
	a := &Alias{Number: number, Sender: sender, Meaning: *meaning}
	a.key.setMeaning(meaning)
	a.Count.total = &b.Out.Aliased
	b.sent.add(number, a)
	b.given.add(a.key.conversation(), a)
	return a
}

// Given returns a conversation's alias, or nil.
func (b *Book) Given(c Conversation) *Alias { return b.given.find(c) }

// GivenFor returns the alias that stands for a wrapped frame, usable or not, or nil.
func (b *Book) GivenFor(h *wire.Header, frame []byte) *Alias {
	var k key
	k.set(h, ether.Destination(frame), ether.Source(frame), wire.OuterTag(frame))
	if a := b.given.find(k.conversation()); a != nil && a.key.equals(&k) {
		return a
	}
	return nil
}

// FreeConversation lets the conversation of a given alias wish for another.
func (b *Book) FreeConversation(a *Alias) { b.given.remove(a.key.conversation()) }

// Sent returns the given alias with a number, or nil.
func (b *Book) Sent(number wire.AliasNumber) *Alias { return b.sent.find(number) }

// FreeNumber ends Sent for a given alias.
func (b *Book) FreeNumber(a *Alias) { b.sent.remove(a.Number) }

// Take adds a neighbour's alias, whose number must be free.
func (b *Book) Take(number wire.AliasNumber, sender ether.Addr, meaning *wire.Meaning) *Alias {
	a := &Alias{Number: number, Sender: sender, Meaning: *meaning}
	a.Count.total = &b.In.Aliased
	a.SetUsable(true)
	b.taken.add(number, a)
	return a
}

// Taken returns the neighbour's alias with a number, or nil.
func (b *Book) Taken(number wire.AliasNumber) *Alias { return b.taken.find(number) }

// Forget removes a taken alias.
func (b *Book) Forget(a *Alias) {
	b.taken.remove(a.Number)
	a.SetUsable(false)
}

// Arriving returns the alias that an arriving frame bears, or nil, and its flow.
func (b *Book) Arriving(frame []byte) (*Alias, uint8) { return borne(&b.taken, frame) }

// Leaving is Arriving for a frame that this end sends.
func (b *Book) Leaving(frame []byte) (*Alias, uint8) { return borne(&b.sent, frame) }

func borne(among *index[wire.AliasNumber], frame []byte) (*Alias, uint8) {
	number, flow, looksAliased := wire.ReadAlias(frame)
	if !looksAliased {
		return nil, 0
	}
	if a := among.find(number); a != nil && a.Sender == ether.Source(frame) {
		return a, flow
	}
	return nil, 0
}
