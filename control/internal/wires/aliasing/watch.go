package aliasing

import (
	"cmp"
	"slices"
	"time"

	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
)

// Something in a link may pass wrapped frames and drop aliased ones. An alias that loses most of its
// bytes is withdrawn, which costs nothing if that was chance or overload. Before the link is blamed,
// a conversation must have lost several frames in a row, and a trial must show that wrapped ones arrive.

const (
	// shortAnswers end an alias. The first ones may have overtaken its frames.
	shortAnswers = 3
	// A trial needs this many frames lost in a row, at this many different times.
	lostFrames = 4
	lostSpells = 2
	maxLosses  = 256

	trialTime = 1500 * time.Millisecond
	// overloadBar keeps a conversation wrapped whose link loses frames of both forms.
	overloadBar = 10 * time.Second

	// Each further attempt on a link that drops aliased frames costs some, so the pause doubles.
	firstPause   = 2 * time.Minute
	longestPause = 24 * time.Hour
	// pauseMemory is how long a link must do well for that to start over.
	pauseMemory = time.Hour
)

// watch finds out whether aliased frames arrive.
type watch struct {
	book  *alias.Book
	giver *giver

	serial uint32
	// asked are in the ask that is out, which is abandoned at answerBy.
	asked    []*outgoing
	answerBy mono.Time

	// rxOverloads is the neighbour's count, which last rose at overloadedAt.
	rxOverloads  uint32
	overloadedAt mono.Time
	// overflows is the book's count of them, which excuses losses in the same way.
	overflows uint32
	// losses is for the conversations whose last aliases have failed.
	losses map[alias.Conversation]loss
	trial  *trial
	// failed are still to be told.
	failed []wire.AliasNumber

	droppedUntil mono.Time
	pause        time.Duration
}

// trial watches the wrapped frames after an alias has failed.
type trial struct {
	failed  *outgoing
	wrapped account
	until   mono.Time
}

// stop forgets all about the aliases, which have ended.
func (w *watch) stop() {
	w.asked = nil
	w.losses = nil
	w.trial = nil
	w.failed = nil
}

func (w *watch) pardon() {
	w.droppedUntil = 0
	w.pause = 0
}

// ask returns the next question, or nil.
func (w *watch) ask(now mono.Time, patience time.Duration) *wire.AliasAsk {
	if len(w.asked) > 0 && now < w.answerBy {
		return nil
	}
	if len(w.asked) > 0 || w.trial != nil && now >= w.trial.until {
		w.trial = nil
	}
	for _, unanswered := range w.asked {
		unanswered.account.isVoid = true
	}
	w.asked = w.choose()
	if len(w.asked) == 0 {
		return nil
	}
	w.serial++
	w.answerBy = now.Add(patience)
	ask := &wire.AliasAsk{Serial: w.serial}
	for _, a := range w.asked {
		a.account.noteAsk(now, a.Counted())
		ask.Numbers = append(ask.Numbers, a.Number)
	}
	if w.trial != nil {
		w.trial.wrapped.noteAsk(now, &w.book.Out.Wrapped)
	}
	return ask
}

// choose takes the aliases with frames to account for: those under suspicion first, and the others in turn.
func (w *watch) choose() (chosen []*outgoing) {
	if w.trial != nil {
		chosen = append(chosen, w.trial.failed)
	}
	for _, a := range w.giver.all {
		if a.IsUsable() && a.sent.bytes > a.account.base.bytes {
			chosen = append(chosen, a)
		}
	}
	if len(chosen) <= wire.MaxAsked {
		return chosen
	}
	slices.SortFunc(chosen, func(a, b *outgoing) int {
		return cmp.Or(cmp.Compare(b.account.short, a.account.short), cmp.Compare(a.account.askedAt, b.account.askedAt))
	})
	return chosen[:wire.MaxAsked]
}

func (w *watch) hear(now mono.Time, answer *wire.AliasAnswer) {
	if len(w.asked) == 0 || answer.Serial != w.serial {
		return
	}
	if answer.RxOverloads != w.rxOverloads {
		w.rxOverloads = answer.RxOverloads
		w.overloadedAt = now
	}
	if overflows := w.book.Overflows.Load(); overflows != w.overflows {
		w.overflows = overflows
		w.overloadedAt = now
	}
	running := w.trial
	for _, a := range w.asked {
		i := slices.IndexFunc(answer.Counts, func(c wire.AliasCount) bool { return c.Number == a.Number })
		if i < 0 {
			w.giver.bar(now, a, 0)
			continue
		}
		a.account.noteAnswer(answer.Counts[i].Bytes)
		if a.IsUsable() {
			w.judge(now, a)
		}
	}
	w.asked = nil
	if w.trial == nil {
		return
	}
	w.trial.wrapped.noteAnswer(answer.Wrapped)
	if w.trial == running {
		w.judgeLink(now)
	} else {
		w.trial.wrapped.settle(now, &w.book.Out.Wrapped)
	}
}

// isExplained reports whether an alias has delivered, or would have but for an overload at either end.
func (w *watch) isExplained(a *account) bool {
	return a.hasHalf() || a.arrived() > 0 && w.overloadedAt > a.settledAt
}

func (w *watch) judge(now mono.Time, a *outgoing) {
	account := &a.account
	if account.hasHalf() && account.due() > 0 {
		delete(w.losses, a.conversation)
	}
	if account.isVoid || w.isExplained(account) {
		account.settle(now, a.Counted())
		return
	}
	account.short++
	if account.short == shortAnswers {
		w.fail(now, a)
	}
}

func (w *watch) fail(now mono.Time, a *outgoing) {
	w.failed = append(w.failed, a.Number)
	if w.losses == nil || len(w.losses) == maxLosses {
		w.losses = map[alias.Conversation]loss{}
	}
	lost := w.losses[a.conversation]
	lost.frames += a.account.lost.frames
	lost.spells += a.account.lost.spells
	w.losses[a.conversation] = lost
	if lost.frames < lostFrames || lost.spells < lostSpells {
		w.giver.bar(now, a, 0)
		return
	}
	w.giver.bar(now, a, trialTime)
	if w.trial == nil {
		w.trial = &trial{failed: a, until: now.Add(trialTime)}
	}
}

// spareAnswers ends the aliases that answer a conversation of the neighbour's whose own has failed. They have had
// nothing to lose yet, and would lose just the answer to its next retransmission, after which TCP waits twice as long.
func (w *watch) spareAnswers(now mono.Time, failed *wire.Meaning) {
	for _, a := range w.giver.all {
		isAnswer := a.Meaning.To == failed.From && a.Meaning.From == failed.To
		if isAnswer && a.account.short == 0 {
			w.giver.bar(now, a, 0)
		}
	}
}

func (w *watch) judgeLink(now mono.Time) {
	failed := w.trial.failed
	wrapped := &w.trial.wrapped
	switch {
	case w.isExplained(&failed.account): // its frames were only late
		failed.until = now
		w.acquit()
	case wrapped.arrived() == 0 || 4*wrapped.due() < failed.account.due(): // too little to go by
	case 4*wrapped.arrived() >= 3*wrapped.due():
		w.convict(now)
	case wrapped.short+1 < shortAnswers:
		wrapped.short++
	default:
		w.giver.bar(now, failed, overloadBar)
		w.acquit()
	}
}

func (w *watch) convict(now mono.Time) {
	if now.Sub(w.droppedUntil) >= pauseMemory {
		w.pause = 0
	}
	w.pause = min(max(2*w.pause, firstPause), longestPause)
	w.droppedUntil = now.Add(w.pause)
}

func (w *watch) acquit() {
	delete(w.losses, w.trial.failed.conversation)
	w.trial = nil
}
