package alias

import (
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/base/scramble"
	"bridged/internal/frame/wire"
)

const (
	// A conversation keeps talking once it has sent minFrames over at least minTalk, with no pause of maxPause.
	minFrames = 8
	minTalk   = 10 * time.Millisecond
	maxPause  = 2 * time.Second
	// wishPause is how long it waits to wish again.
	wishPause = 100 * time.Millisecond

	// Each frame of a talker outweighs holdStep frames of others that want its slot, up to maxHold.
	holdStep = 8
	maxHold  = 64

	slotBits     = 12
	wishInterval = time.Millisecond
	wishBurst    = 64
	// The hosts behind one port get four fifths of those wishes at most. Ports share a pace by chance.
	portInterval = wishInterval * 5 / 4
	portBurst    = wishBurst * 3 / 4
	portPaces    = 64
)

// talkers finds the conversations that keep talking, in fixed memory. Where
// they compete for a slot or for the next wish, the busiest is likeliest to win.
type talkers struct {
	// slots is made when first needed.
	slots  *[1 << slotBits]talker
	pace   mono.Pacer
	byPort [portPaces]mono.Pacer
}

type talker struct {
	conversation Conversation
	since, last  mono.Time
	wishAt       mono.Time
	weight       uint64
	frames, hold uint32
}

func (t *talkers) slot(c Conversation) *talker {
	if t.slots == nil {
		t.slots = new([1 << slotBits]talker)
		t.pace = mono.Pacer{Interval: wishInterval, Burst: wishBurst}
		for i := range t.byPort {
			t.byPort[i] = mono.Pacer{Interval: portInterval, Burst: portBurst}
		}
	}
	return &t.slots[c>>(64-slotBits)]
}

// hear takes a frame that has no alias, and returns a wish if one is due.
func (t *talkers) hear(c Conversation, d *Departure) *Wish {
	s := t.slot(c)
	isSilent := d.Now.Sub(s.last) >= maxPause
	if s.conversation != c && s.hold > 0 && !isSilent {
		s.hold--
		return nil
	}
	if s.conversation != c || isSilent {
		*s = talker{conversation: c, since: d.Now, wishAt: d.Now.Add(minTalk)}
	}
	s.last = d.Now
	s.frames++
	s.weight += uint64(d.weight())
	s.hold = min(s.hold+holdStep, maxHold)
	port := &t.byPort[(scramble.Mix(uint64(d.Header.Ingress))+uint64(d.Header.SourcePort))%portPaces]
	if s.frames < minFrames || d.Now < max(s.wishAt, t.pace.Ready(), port.Ready()) {
		return nil
	}
	port.Take(d.Now)
	t.pace.Take(d.Now)
	rate := float64(Load(uint64(s.frames), s.weight)) / d.Now.Sub(s.since).Seconds()
	*s = talker{conversation: c, since: d.Now, last: d.Now, wishAt: d.Now.Add(wishPause)}
	return &Wish{Meaning: wire.MeaningOf(d.Header, d.Frame), Rate: uint64(rate)}
}

// forget makes a conversation start over.
func (t *talkers) forget(c Conversation) {
	if s := t.slot(c); s.conversation == c {
		*s = talker{}
	}
}
