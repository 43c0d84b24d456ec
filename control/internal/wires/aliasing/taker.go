package aliasing

import (
	"time"

	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const sweepInterval = 200 * time.Millisecond

// taker keeps the aliases that the neighbour sends under.
type taker struct {
	book     *alias.Book
	byNumber map[wire.AliasNumber]*incoming
	sweptAt  mono.Time
}

type incoming struct {
	*alias.Alias
	until mono.Time
	// frames is its count at the last sweep.
	frames uint64
	// lingers is set once only frames that are under way can come.
	lingers bool
}

func (t *incoming) end(now mono.Time) {
	if !t.lingers {
		t.lingers = true
		t.until = now.Add(linger)
	}
}

// take returns the numbers to confirm. One that is still known keeps its meaning, and is not among them.
func (t *taker) take(now mono.Time, sender ether.Addr, offers []wire.AliasOffer) (confirmed []wire.AliasNumber) {
	for i := range offers {
		offer := &offers[i]
		if t.byNumber[offer.Number] != nil || len(t.byNumber) == maxIncoming {
			continue
		}
		added := t.book.AddIncoming(offer.Number, sender, &offer.Meaning)
		t.byNumber[offer.Number] = &incoming{Alias: added, until: now.Add(incomingLife)}
		confirmed = append(confirmed, offer.Number)
	}
	return confirmed
}

func (t *taker) release(now mono.Time, numbers []wire.AliasNumber) {
	for _, number := range numbers {
		if known := t.byNumber[number]; known != nil {
			known.end(now)
		}
	}
}

// endAll has the frames of every alias dropped from now on, and not taken for those of hosts.
func (t *taker) endAll(now mono.Time) {
	for _, known := range t.byNumber {
		known.SetUsable(false)
		known.end(now)
	}
}

func (t *taker) answer(ask *wire.AliasAsk) *wire.AliasAnswer {
	answer := &wire.AliasAnswer{Serial: ask.Serial, Wrapped: t.book.In.Wrapped.Bytes.Load(), RxOverloads: t.book.RxOverloads.Load()}
	for _, number := range ask.Numbers {
		if known := t.byNumber[number]; known != nil && known.IsUsable() {
			answer.Counts = append(answer.Counts, wire.AliasCount{Number: number, Bytes: known.Counted().Bytes.Load()})
		}
	}
	return answer
}

func (t *taker) sweepAt() mono.Time {
	if len(t.byNumber) == 0 {
		return mono.Never
	}
	return t.sweptAt.NextBeat(sweepInterval)
}

func (t *taker) sweep(now mono.Time) {
	if now < t.sweepAt() {
		return
	}
	t.sweptAt = now
	for number, known := range t.byNumber {
		if frames := known.Counted().Frames.Load(); frames != known.frames && !known.lingers {
			known.frames = frames
			known.until = now.Add(incomingLife)
		}
		if now >= known.until {
			t.book.Forget(known.Alias)
			delete(t.byNumber, number)
		}
	}
}

func (t *taker) inUse() (count int) {
	for _, known := range t.byNumber {
		if !known.lingers {
			count++
		}
	}
	return count
}
