package egress

import (
	"math/bits"

	"bridged/internal/host/netdev"
)

const (
	// leastShare is the part of a link that a priority gets, as one in so many bytes, however busy the others are.
	leastShare = 40
	// maxArrears bounds what a band can be owed after its interface has held it back.
	maxArrears = 1 << 20
)

// bandSet has a bit for each band.
type bandSet uint16

func (s bandSet) first() netdev.Band { return netdev.Band(bits.TrailingZeros16(uint16(s))) }

// scheduler picks the band that sends next. That is the most urgent one, unless another is behind with its least share.
type scheduler struct {
	// sent counts the bytes of all priorities. A band is owed a frame once that has reached its dueAt.
	sent  int64
	dueAt [netdev.Bands]int64
}

// wake is for a band that has been empty, which earns nothing.
func (s *scheduler) wake(band netdev.Band) { s.dueAt[band] = max(s.dueAt[band], s.sent) }

// pick takes the bands that could send. There must be one.
func (s *scheduler) pick(ready bandSet) netdev.Band {
	if ready.first() <= netdev.ReservedBand {
		return ready.first()
	}
	for rest := ready; rest != 0; rest &= rest - 1 {
		if band := rest.first(); s.dueAt[band] <= s.sent {
			return band
		}
	}
	return ready.first()
}

func (s *scheduler) charge(band netdev.Band, bytes int) {
	if band <= netdev.ReservedBand {
		return
	}
	// What a band sends beyond its least share is no debt.
	due := min(s.dueAt[band], s.sent)
	s.dueAt[band] = max(due, s.sent-maxArrears) + leastShare*int64(bytes)
	s.sent += int64(bytes)
}
