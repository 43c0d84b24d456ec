// Package aliasing agrees on aliases with the neighbour on one port, and checks that aliased
// frames arrive. Any of its messages may be lost: frames then stay wrapped a little longer.
package aliasing

import (
	"time"

	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	// MaxOutgoing is the most aliases that one end of a link gives. The other takes
	// twice as many, since it forgets later.
	MaxOutgoing = 12_000
	maxIncoming = 2 * MaxOutgoing

	// lookInterval is how often the counts of outgoing aliases are read.
	lookInterval = 50 * time.Millisecond
	// An alias without frames ends after outgoingLife at its sender, and after incomingLife at its receiver.
	outgoingLife = 20 * time.Second
	incomingLife = 30 * time.Second
	// linger is how long an alias is known after its end. No frame is under way for longer.
	linger = 2 * time.Second
)

// Link is what a Keeper must know of its port's core link.
type Link struct {
	Own, Neighbor ether.Addr
	// Gives are the terms on which this end may give aliases, and Takes says whether it takes any.
	Gives wire.AliasTerms
	Takes bool
	// Patience is how long a reply may take.
	Patience time.Duration
}

// Keeper runs the aliases of one port, through all of its links.
type Keeper struct {
	book  alias.Book
	giver giver
	taker taker
	watch watch
}

// New returns a keeper without aliases. Its first number comes from random.
func New(random func() uint64) *Keeper {
	k := &Keeper{}
	k.giver = newGiver(&k.book, random)
	k.taker = taker{book: &k.book, byNumber: map[wire.AliasNumber]*incoming{}}
	k.watch = watch{book: &k.book, giver: &k.giver}
	return k
}

// Book is what the workers read.
func (k *Keeper) Book() *alias.Book { return &k.book }

// InUse counts the aliases that frames can bear, outwards and inwards.
func (k *Keeper) InUse() (outgoing, incoming int) { return k.giver.inUse(), k.taker.inUse() }

// IsDropped reports whether frames stay wrapped because the link has lost aliased ones.
func (k *Keeper) IsDropped(now mono.Time) bool { return now < k.watch.droppedUntil }

// Retry gives such a link another chance.
func (k *Keeper) Retry() { k.watch.pardon() }

// Wish takes a worker's report of a conversation that keeps talking.
func (k *Keeper) Wish(now mono.Time, wish *alias.Wish) {
	if k.book.Terms() != wire.AliasesNone {
		k.giver.wishes.add(now, wish)
	}
}

// Receive takes a message from the neighbour, and returns the reply, or nil.
func (k *Keeper) Receive(now mono.Time, link Link, news *wire.AliasNews) *wire.AliasNews {
	k.giver.confirm(now, news.Confirmed)
	if news.Answer != nil {
		k.watch.hear(now, news.Answer)
	}
	for _, number := range news.Failed {
		if failed := k.book.Incoming(number); failed != nil {
			k.watch.spareAnswers(now, &failed.Meaning)
		}
	}
	k.taker.release(now, news.Withdrawn)
	var reply wire.AliasNews
	if link.Takes {
		reply.Confirmed = k.taker.take(now, link.Neighbor, news.Offers)
	}
	if news.Ask != nil {
		reply.Answer = k.taker.answer(news.Ask)
	}
	if len(reply.Confirmed) == 0 && reply.Answer == nil {
		return nil
	}
	return &reply
}

// Run does what is due, and returns the messages for the neighbour. Without a core link, link is the zero value.
func (k *Keeper) Run(now mono.Time, link Link) (messages []wire.AliasNews) {
	k.taker.sweep(now)
	if k.IsDropped(now) {
		link.Gives = wire.AliasesNone
	}
	k.setTerms(now, link.Gives)
	if len(k.watch.failed) > 0 {
		messages = append(messages, wire.AliasNews{Failed: k.watch.failed})
		k.watch.failed = nil
	}
	if now >= k.giver.lookAt() {
		k.giver.look(now)
		if withdrawn := k.giver.takeWithdrawn(); len(withdrawn) > 0 {
			messages = append(messages, wire.AliasNews{Withdrawn: withdrawn})
		}
		if ask := k.watch.ask(now, link.Patience); ask != nil {
			messages = append(messages, wire.AliasNews{Ask: ask})
		}
	}
	for now >= k.giver.offerAt() {
		if offers := k.giver.offer(now, link); len(offers) > 0 {
			messages = append(messages, wire.AliasNews{Offers: offers})
		}
	}
	return messages
}

func (k *Keeper) setTerms(now mono.Time, terms wire.AliasTerms) {
	if terms == k.book.Terms() {
		return
	}
	k.book.SetTerms(terms)
	if terms == wire.AliasesNone {
		k.giver.endAll(now)
		k.watch.stop()
	}
}

// EndLink ends every alias, in both directions.
func (k *Keeper) EndLink(now mono.Time) {
	k.setTerms(now, wire.AliasesNone)
	k.giver.withdrawn = nil
	k.taker.endAll(now)
	k.watch.pardon()
}

// Deadline is when Run next has something to do.
func (k *Keeper) Deadline(now mono.Time) mono.Time {
	next := min(k.giver.lookAt(), k.giver.offerAt(), k.taker.sweepAt())
	if k.IsDropped(now) {
		next = min(next, k.watch.droppedUntil)
	}
	return next
}
