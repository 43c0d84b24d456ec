package notice

import (
	"sync"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// sampleRound is the least that a round lasts.
const sampleRound = time.Second

var samples = perSecond(50, 50)

// sampler picks among a waiting uplink's broadcasts. It takes one of each VLAN in a round, and
// a round lasts until no VLAN is kept waiting. So busy VLANs cannot hide a quiet one.
type sampler struct {
	mu        sync.Mutex
	meter     forward.Meter
	taken     ether.VLANSet
	roundEnds mono.Time
}

func (s *sampler) admits(vlan ether.VLAN, now mono.Time) bool {
	if !s.mu.TryLock() {
		return false // no worker waits for a sample
	}
	defer s.mu.Unlock()
	if now >= s.roundEnds {
		s.taken = ether.VLANSet{}
		s.roundEnds = now.Add(sampleRound)
	}
	if s.taken.Has(vlan) {
		return false
	}
	if !samples.admits(&s.meter, now) {
		s.roundEnds = now.Add(sampleRound)
		return false
	}
	s.taken.Add(vlan)
	return true
}
