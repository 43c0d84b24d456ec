package aliasing

import (
	"cmp"
	"slices"
	"time"

	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
)

const (
	offerInterval = 20 * time.Millisecond
	offerBurst    = 8
	// rateMemory is how many looks a rate is averaged over.
	rateMemory = 16

	// A conversation keeps needing both forms once mixedLooks have found a frame that did not fit,
	// with no pause of mixedPause. It then stays wrapped until mixedBar after the last.
	mixedLooks = 10
	mixedPause = 500 * time.Millisecond
	mixedBar   = 2 * time.Second
)

// giver gives aliases to the conversations that leave by a port.
type giver struct {
	book   *alias.Book
	random func() uint64
	// serial goes on from link to link, so that no frame of the last one finds a new meaning.
	serial uint64

	wishes wishes
	pace   mono.Pacer
	all    []*outgoing
	// byNumber has those that are not barred.
	byNumber map[wire.AliasNumber]*outgoing
	lookedAt mono.Time

	// withdrawn are still to be told, and retired is in the order of the ends.
	withdrawn []wire.AliasNumber
	retired   []retired
}

// outgoing is an alias that is offered, in use, or barred. A barred one is withdrawn, and keeps its conversation from getting another.
type outgoing struct {
	*alias.Alias
	conversation alias.Conversation
	isBarred     bool
	// until is when it ends, unless a confirmation, a frame or a misfit puts that off.
	until mono.Time

	// sent and misfits are its counts at the last look. The rate is as in a wish.
	sent       figures
	rate       uint64
	misfits    uint32
	mixed      int
	mixedUntil mono.Time

	account account
}

type retired struct {
	alias *alias.Alias
	until mono.Time
}

func newGiver(book *alias.Book, random func() uint64) giver {
	return giver{
		book:     book,
		random:   random,
		pace:     mono.Pacer{Interval: offerInterval, Burst: offerBurst},
		byNumber: map[wire.AliasNumber]*outgoing{},
	}
}

func (g *giver) offerAt() mono.Time {
	if len(g.wishes) == 0 {
		return mono.Never
	}
	return g.pace.Ready()
}

// offer grants the busiest wishes, as far as one message and the room allow.
func (g *giver) offer(now mono.Time, link Link) (offers []wire.AliasOffer) {
	for len(offers) < wire.MaxOffers {
		w, found := g.wishes.takeBusiest(now)
		if !found {
			break
		}
		if g.book.Outgoing(w.conversation) != nil {
			continue
		}
		if !g.makeRoom(now, w.Rate) {
			g.wishes = nil
			break
		}
		added := g.give(now, link, w)
		offers = append(offers, wire.AliasOffer{Number: added.Number, Meaning: added.Meaning})
	}
	if len(offers) > 0 || len(g.all) == MaxOutgoing {
		g.pace.Take(now)
	}
	return offers
}

// makeRoom ends the idlest alias if need be, but only for a conversation that is clearly busier.
func (g *giver) makeRoom(now mono.Time, rate uint64) bool {
	if len(g.all) < MaxOutgoing {
		return true
	}
	idlest := slices.MinFunc(g.all, func(a, b *outgoing) int { return cmp.Compare(a.rate, b.rate) })
	if 2*idlest.rate >= rate {
		return false
	}
	g.end(now, idlest)
	at := slices.Index(g.all, idlest)
	g.all = slices.Delete(g.all, at, at+1)
	return true
}

func (g *giver) give(now mono.Time, link Link, w wish) *outgoing {
	number := g.nextNumber(wire.Lane(w.Meaning.Header.Ingress))
	added := &outgoing{
		Alias:        g.book.AddOutgoing(number, link.Own, &w.Meaning),
		conversation: w.conversation,
		until:        now.Add(link.Patience),
		rate:         w.Rate,
	}
	if g.lookAt() == mono.Never {
		g.lookedAt = now
	}
	g.all = append(g.all, added)
	g.byNumber[number] = added
	return added
}

func (g *giver) nextNumber(lane wire.AliasNumber) wire.AliasNumber {
	if g.serial == 0 {
		g.serial = g.random()
	}
	for {
		g.serial++
		number := (wire.AliasNumber(g.serial)*wire.Lanes + lane) % wire.AliasNumbers
		if g.book.Sent(number) == nil {
			return number
		}
	}
}

func (g *giver) confirm(now mono.Time, numbers []wire.AliasNumber) {
	for _, number := range numbers {
		if offered := g.byNumber[number]; offered != nil {
			offered.SetUsable(true)
			offered.until = now.Add(outgoingLife)
		}
	}
}

// bar withdraws an alias, and keeps its conversation wrapped for at least some time.
func (g *giver) bar(now mono.Time, a *outgoing, least time.Duration) {
	if a.isBarred {
		a.until = max(a.until, now.Add(least))
		return
	}
	a.isBarred = true
	a.until = now.Add(least)
	a.SetUsable(false)
	delete(g.byNumber, a.Number)
	g.withdrawn = append(g.withdrawn, a.Number)
	g.retired = append(g.retired, retired{alias: a.Alias, until: now.Add(linger)})
}

// end leaves it to the caller to take the alias off the list.
func (g *giver) end(now mono.Time, a *outgoing) {
	g.bar(now, a, 0)
	g.book.FreeConversation(a.Alias)
}

func (g *giver) endAll(now mono.Time) {
	for _, a := range g.all {
		g.end(now, a)
	}
	g.all = nil
	g.wishes = nil
}

func (g *giver) takeWithdrawn() []wire.AliasNumber {
	count := min(len(g.withdrawn), wire.MaxWithdrawn)
	due := g.withdrawn[:count]
	g.withdrawn = g.withdrawn[count:]
	return due
}

func (g *giver) lookAt() mono.Time {
	if len(g.all) == 0 && len(g.retired) == 0 {
		return mono.Never
	}
	return g.lookedAt.NextBeat(lookInterval)
}

// look follows the workers' counts, and ends what is over.
func (g *giver) look(now mono.Time) {
	g.lookedAt = now
	for _, a := range g.all {
		a.followUse(now)
		isMixed := a.followMisfits(now)
		if isMixed {
			g.bar(now, a, mixedBar)
		}
		if now >= a.until {
			g.end(now, a)
		}
	}
	g.all = slices.DeleteFunc(g.all, func(a *outgoing) bool { return now >= a.until })
	for len(g.retired) > 0 && now >= g.retired[0].until {
		g.book.FreeNumber(g.retired[0].alias)
		g.retired[0] = retired{}
		g.retired = g.retired[1:]
	}
}

func (a *outgoing) followUse(now mono.Time) {
	sent := read(a.Counted())
	latest := alias.Load(sent.frames-a.sent.frames, sent.bytes-a.sent.bytes) * uint64(time.Second/lookInterval)
	a.rate = (a.rate*(rateMemory-1) + latest) / rateMemory
	if sent != a.sent && !a.isBarred {
		a.until = now.Add(outgoingLife)
	}
	a.sent = sent
}

// followMisfits reports whether the conversation has just shown that it keeps needing both forms.
func (a *outgoing) followMisfits(now mono.Time) bool {
	misfits := a.Misfits.Load()
	if misfits == a.misfits {
		return false
	}
	if now >= a.mixedUntil {
		a.mixed = 0
	}
	a.misfits = misfits
	a.mixed++
	a.mixedUntil = now.Add(mixedPause)
	return a.mixed >= mixedLooks
}

func (g *giver) inUse() (count int) {
	for _, a := range g.all {
		if a.IsUsable() {
			count++
		}
	}
	return count
}
