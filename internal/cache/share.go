package cache

import (
	"sync/atomic"

	"bridged/internal/forward"
)

const (
	// spareEntries are kept for ports that hold few. Each one that is taken costs the fullest port one, which is spare again after its quarantine.
	spareEntries = 512
	// searchSteps bounds the search for an entry of the fullest port.
	searchSteps = 1024
)

// shares divides the entries among the ports that their frames arrive on. Cache.mu guards it, but workers read the flags without.
type shares struct {
	held    [forward.MaxPorts]int
	fullest forward.PortID
	// hand is the number at which the last search has ended.
	hand int

	// isNearlyFull is set while only spare entries are left, and wasRefused for each port that was refused one.
	isNearlyFull atomic.Bool
	wasRefused   [forward.MaxPorts]atomic.Bool
}

func (s *shares) add(id forward.PortID) {
	s.held[id]++
	s.wasRefused[id].Store(false)
}

func (s *shares) remove(id forward.PortID) {
	s.held[id]--
	s.wasRefused[id].Store(false)
}

func (s *shares) refuses(id forward.PortID) bool {
	return s.isNearlyFull.Load() && s.wasRefused[id].Load()
}

// makeRoom reports whether a port may have one more entry.
func (c *Cache) makeRoom(id forward.PortID) bool {
	s := &c.shares
	if s.held[id] > s.held[s.fullest] {
		s.fullest = id
	}
	s.isNearlyFull.Store(c.unused() <= spareEntries)
	switch {
	case !s.isNearlyFull.Load():
		return true
	case c.unused() == 0:
		c.isFull.Store(true)
		return false
	case 2*s.held[id] > s.held[s.fullest]:
		s.wasRefused[id].Store(true)
		return false
	default:
		c.evictOneOf(s.fullest)
		return true
	}
}

func (c *Cache) evictOneOf(id forward.PortID) {
	for range searchSteps {
		c.shares.hand = (c.shares.hand + 1) % len(c.entries)
		if e := c.entries[c.shares.hand]; e != nil && e.from.id == id {
			c.evict(e)
			return
		}
	}
}
