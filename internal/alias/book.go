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
	// outgoing are this end's, by their conversations. Their numbers stay in sent a little longer.
	outgoing       index[Conversation]
	sent, incoming index[wire.AliasNumber]

	// Out counts frames as the kernel gets them, and so none that wait or die in the port's queues.
	Out, In Direction
	// RxOverloads rises when arriving frames have had to wait, so that some may have been lost.
	RxOverloads atomic.Uint32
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
	b.outgoing.each(func(_ Conversation, a *Alias) { a.evict() })
}

// AddOutgoing adds an alias that is not usable yet. Its conversation and its number must be free.
func (b *Book) AddOutgoing(number wire.AliasNumber, sender ether.Addr, meaning *wire.Meaning) *Alias {
	a := &Alias{Number: number, Sender: sender, Meaning: *meaning}
	a.key.setMeaning(meaning)
	a.Count.total = &b.Out.Aliased
	b.sent.add(number, a)
	b.outgoing.add(a.key.conversation(), a)
	return a
}

// Outgoing returns a conversation's alias, or nil.
func (b *Book) Outgoing(c Conversation) *Alias { return b.outgoing.find(c) }

// OutgoingFor returns the alias that stands for a wrapped frame, usable or not, or nil.
func (b *Book) OutgoingFor(h *wire.Header, frame []byte) *Alias {
	var k key
	k.set(h, ether.Destination(frame), ether.Source(frame), wire.OuterTag(frame))
	if a := b.outgoing.find(k.conversation()); a != nil && a.key.equals(&k) {
		return a
	}
	return nil
}

// FreeConversation lets the conversation of an outgoing alias wish for another.
func (b *Book) FreeConversation(a *Alias) { b.outgoing.remove(a.key.conversation()) }

// Sent returns the outgoing alias with a number, or nil.
func (b *Book) Sent(number wire.AliasNumber) *Alias { return b.sent.find(number) }

// FreeNumber ends Sent for an outgoing alias.
func (b *Book) FreeNumber(a *Alias) { b.sent.remove(a.Number) }

// AddIncoming adds a neighbour's alias, whose number must be free.
func (b *Book) AddIncoming(number wire.AliasNumber, sender ether.Addr, meaning *wire.Meaning) *Alias {
	a := &Alias{Number: number, Sender: sender, Meaning: *meaning}
	a.Count.total = &b.In.Aliased
	a.SetUsable(true)
	b.incoming.add(number, a)
	return a
}

// Incoming returns the neighbour's alias with a number, or nil.
func (b *Book) Incoming(number wire.AliasNumber) *Alias { return b.incoming.find(number) }

// Forget removes an incoming alias.
func (b *Book) Forget(a *Alias) {
	b.incoming.remove(a.Number)
	a.SetUsable(false)
}

// Arriving returns the alias that an arriving frame bears, or nil, and its flow.
func (b *Book) Arriving(frame []byte) (*Alias, uint8) { return borne(&b.incoming, frame) }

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
