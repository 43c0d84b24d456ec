package aliasing

import (
	"testing"
	"time"

	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const nic ether.Addr = 0x0200_0000_0009

// cable joins the keeper that gives aliases to the one that takes them.
type cable struct {
	*testing.T
	now          mono.Time
	giver, taker *Keeper
	link         Link
	// loses picks the messages that do not arrive.
	loses    func(*wire.AliasNews) bool
	messages int
}

func newCable(t *testing.T) *cable {
	random := func() uint64 { return 1 }
	c := &cable{
		T:     t,
		now:   mono.Time(time.Hour),
		giver: New(random),
		taker: New(random),
		link:  Link{Own: nic, Neighbor: nic, Gives: wire.AliasesAll, Takes: true, Patience: 300 * time.Millisecond},
		loses: func(*wire.AliasNews) bool { return false },
	}
	c.step()
	return c
}

func (c *cable) step() {
	for _, news := range c.giver.Run(c.now, c.link) {
		c.messages++
		if c.loses(&news) {
			continue
		}
		if reply := c.taker.Receive(c.now, c.link, &news); reply != nil && !c.loses(reply) {
			c.giver.Receive(c.now, c.link, reply)
		}
	}
	c.taker.Run(c.now, c.link)
}

const tick = 5 * time.Millisecond

// run calls each once in every tick.
func (c *cable) run(d time.Duration, each ...func()) {
	for range d / tick {
		c.now = c.now.Add(tick)
		for _, do := range each {
			do()
		}
		c.step()
	}
}

func meaning(pair int) wire.Meaning {
	return wire.Meaning{Header: wire.Header{Kind: wire.KindData}, To: 2, From: ether.Addr(pair)}
}

func (c *cable) wish(pair int, rate uint64) {
	c.giver.Wish(c.now, &alias.Wish{Meaning: meaning(pair), Rate: rate})
}

// alias is nil unless the pair's frames would bear one.
func (c *cable) alias(pair int) *alias.Alias {
	m := meaning(pair)
	if a := c.giver.Book().Outgoing(alias.ConversationOf(&m)); a != nil && a.IsUsable() {
		return a
	}
	return nil
}

func (c *cable) give(pair int) *alias.Alias {
	c.Helper()
	c.wish(pair, 1000)
	c.run(2 * offerInterval)
	if c.alias(pair) == nil {
		c.Fatalf("pair %d gets no alias", pair)
	}
	return c.alias(pair)
}

func add(count *alias.Count, bytes int) {
	var tally alias.Tally
	tally.Add(count, bytes)
	tally.Settle()
}

// talk sends 1,000 bytes, of which some arrive, by the form that they take.
func (c *cable) talk(pair, ofAliased, ofWrapped int) func() {
	return func() {
		if a := c.alias(pair); a != nil {
			add(&a.Count, 1000)
			add(&c.taker.Book().Incoming(a.Number).Count, ofAliased)
		} else {
			add(&c.giver.Book().Out.Wrapped, 1000)
			add(&c.taker.Book().In.Wrapped, ofWrapped)
		}
	}
}

func TestAnAliasIsUsedOnlyOnceItIsConfirmed(t *testing.T) {
	c := newCable(t)
	c.loses = func(news *wire.AliasNews) bool { return len(news.Confirmed) > 0 }
	c.wish(1, 1000)
	c.run(time.Second, func() {
		if c.alias(1) != nil {
			t.Fatal("it is in use")
		}
	})
	if _, incoming := c.taker.InUse(); incoming != 0 {
		t.Error("the receiver was not told to forget it")
	}
	c.loses = func(*wire.AliasNews) bool { return false }
	c.give(1)
}

func TestTheReceiverForgetsAfterTheSender(t *testing.T) {
	for wait, isTold := range map[time.Duration]bool{linger: true, incomingLife - outgoingLife: false} {
		c := newCable(t)
		c.loses = func(news *wire.AliasNews) bool { return !isTold && len(news.Withdrawn) > 0 }
		number := c.give(1).Number
		c.run(time.Minute, c.talk(1, 1000, 1000))
		c.run(outgoingLife + 2*lookInterval)
		if c.alias(1) != nil {
			t.Fatal("an idle alias stays")
		}
		c.run(wait - 2*sweepInterval)
		if c.taker.Book().Incoming(number) == nil {
			t.Errorf("it was forgotten within %v", wait)
		}
		c.run(5 * sweepInterval)
		if c.giver.Deadline(c.now) != mono.Never || c.taker.Deadline(c.now) != mono.Never || c.taker.Book().Incoming(number) != nil {
			t.Errorf("something is left after %v", wait)
		}
	}
}

func TestANumberKeepsItsMeaningBeyondItsLink(t *testing.T) {
	c := newCable(t)
	old := c.give(1).Number
	c.giver.EndLink(c.now)
	c.taker.EndLink(c.now)
	if c.alias(1) != nil || c.taker.Book().Incoming(old).IsUsable() {
		t.Fatal("the alias outlives its link")
	}
	// A restarted sender happens to begin with the same number.
	former := c.giver
	c.giver = New(func() uint64 { return 1 })
	c.step()
	c.wish(2, 1000)
	c.run(100 * time.Millisecond)
	if c.alias(2) != nil || c.taker.Book().Incoming(old).Meaning != meaning(1) {
		t.Error("the number has a second meaning")
	}
	c.giver = former
	c.run(2 * linger)
	if c.give(1).Number == old {
		t.Error("the sender has used the number again")
	}
}

func TestAnUnknownAliasIsRefusedAndGivenUp(t *testing.T) {
	c := newCable(t)
	a := c.give(1)
	c.taker = New(nil)
	c.run(2*lookInterval, func() { add(&a.Count, 1000) })
	if c.alias(1) != nil || c.giver.IsDropped(c.now) {
		t.Error("it is still in use, or the link is blamed")
	}
}

func TestTheBusiestGoFirstAndArePaced(t *testing.T) {
	const pairs = 200
	c := newCable(t)
	for pair := range pairs {
		c.wish(pair, uint64(pair))
	}
	c.step()
	for pair := range pairs {
		if (c.alias(pair) != nil) != (pair >= pairs-offerBurst*wire.MaxOffers) {
			t.Fatalf("wrong for the pair of rank %d", pairs-pair)
		}
	}
}

func TestAFloodOfWishesStaysWithinTheLimits(t *testing.T) {
	const length = 20 * time.Second
	c := newCable(t)
	kept := c.give(0)
	next := 1
	c.run(length, c.talk(0, 1000, 1000), func() {
		for range 25 {
			c.wish(next, 100_000)
			next++
		}
		if len(c.giver.giver.all) > MaxOutgoing || len(c.giver.giver.wishes) > maxWishes || len(c.taker.taker.byNumber) > maxIncoming {
			t.Fatal("a table is beyond its limit")
		}
	})
	if outgoing, _ := c.giver.InUse(); c.alias(0) != kept || outgoing != MaxOutgoing || c.messages > 92*int(length/time.Second) {
		t.Errorf("%d aliases after %d messages; the busy one is kept: %v", outgoing, c.messages, c.alias(0) == kept)
	}
	c.wish(-1, 1_000_000)
	c.run(2 * offerInterval)
	if c.alias(-1) == nil {
		t.Error("a busier newcomer gets none")
	}
}

func TestAFullTableOfEqualsStaysAsItIs(t *testing.T) {
	const pairs, framesInASecond = MaxOutgoing + 100, uint64(time.Second / lookInterval)
	c := newCable(t)
	acknowledge := func() {
		for pair := range pairs {
			if a := c.alias(pair); a != nil {
				add(&a.Count, 1)
				add(&c.taker.Book().Incoming(a.Number).Count, 1)
			} else if len(c.giver.giver.wishes) < 50 {
				c.wish(pair, alias.Load(framesInASecond, framesInASecond))
			}
		}
		c.run(lookInterval)
	}
	for len(c.giver.giver.all) < MaxOutgoing {
		acknowledge()
	}
	serial := c.giver.giver.serial
	for range 100 {
		acknowledge()
	}
	if renewed := c.giver.giver.serial - serial; renewed > 0 {
		t.Errorf("%d aliases were replaced", renewed)
	}
}

func TestTheLinkIsBlamedOnlyIfWrappedFramesDoBetter(t *testing.T) {
	for name, want := range map[string]struct {
		ofAliased, ofWrapped int
		isOverloaded         bool
		isKept, isBlamed     bool
	}{
		"a filter":                  {ofAliased: 0, ofWrapped: 1000, isBlamed: true},
		"a filter of most":          {ofAliased: 400, ofWrapped: 1000, isBlamed: true},
		"some loss":                 {ofAliased: 600, ofWrapped: 1000, isKept: true},
		"overload in the link":      {ofAliased: 300, ofWrapped: 300},
		"a receiver that stalls":    {ofAliased: 0, ofWrapped: 0},
		"a receiver that overflows": {ofAliased: 100, ofWrapped: 1000, isOverloaded: true, isKept: true},
		"a filter and a busy peer":  {ofAliased: 0, ofWrapped: 1000, isOverloaded: true, isBlamed: true},
	} {
		c := newCable(t)
		c.give(1)
		c.run(500*time.Millisecond, c.talk(1, want.ofAliased, want.ofWrapped), func() {
			if want.isOverloaded {
				c.taker.Book().RxOverloads.Add(1)
			}
		})
		if isKept, isBlamed := c.alias(1) != nil, c.giver.IsDropped(c.now); isKept != want.isKept || isBlamed != want.isBlamed {
			t.Errorf("%s: kept %v, blamed %v", name, isKept, isBlamed)
		}
	}
}

func TestOneLargeLossAmongFramesThatArriveIsNotHeldAgainstTheLink(t *testing.T) {
	c := newCable(t)
	add(&c.give(1).Count, 100_000)
	c.run(time.Second, c.talk(1, 1000, 1000))
	if c.giver.IsDropped(c.now) {
		t.Error("the link is blamed")
	}
}

func TestThePauseGrowsOnlyWhileTheLinkKeepsFailing(t *testing.T) {
	c := newCable(t)
	for i, step := range []struct{ sound, wantPause time.Duration }{{0, firstPause}, {0, 2 * firstPause}, {pauseMemory, firstPause}} {
		c.now = c.now.Add(step.sound)
		c.give(1)
		c.run(time.Second, c.talk(1, 0, 1000))
		pause := c.giver.watch.droppedUntil.Sub(c.now).Round(time.Minute)
		if pause != step.wantPause {
			t.Errorf("pause %d is %v", i+1, pause)
		}
		c.now = c.now.Add(pause)
		c.step()
	}
}

func TestFramesThatWereOnlyLateAreNotHeldAgainstTheLink(t *testing.T) {
	c := newCable(t)
	a := c.give(1)
	c.run(300*time.Millisecond, c.talk(1, 0, 0))
	add(&c.taker.Book().Incoming(a.Number).Count, int(a.Count.Bytes.Load()))
	add(&c.taker.Book().In.Wrapped, int(c.giver.Book().Out.Wrapped.Bytes.Load()))
	c.run(3*lookInterval, c.talk(1, 1000, 1000))
	if c.giver.IsDropped(c.now) {
		t.Error("the link is blamed")
	}
	c.give(1)
}

func TestOneFilteredPairIsFoundAmongMoreThanOneAskHolds(t *testing.T) {
	const pairs = 10 * wire.MaxAsked
	c := newCable(t)
	talks := []func(){c.talk(0, 0, 1000)}
	for pair := 1; pair < pairs; pair++ {
		c.give(pair)
		talks = append(talks, c.talk(pair, 1000, 1000))
		c.run(tick, talks[1:]...)
	}
	c.give(0)
	c.run(time.Second, talks...)
	if !c.giver.IsDropped(c.now) {
		t.Error("it was not")
	}
}
