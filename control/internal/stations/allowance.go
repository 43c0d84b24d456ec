package stations

import (
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/config"
)

// A host can make up any number of stations. Each port's allowance leaves the others
// most of the history of moves, and of the notices that go to the whole island.
// Beyond it a station is still learned, and other bridges find it by its next frames.

type allowance struct {
	moves, notices, announcements mono.Pacer
}

func newAllowance() allowance {
	return allowance{
		notices:       mono.Pacer{Interval: 20 * time.Millisecond, Burst: 50},  // half of the bridge's
		announcements: mono.Pacer{Interval: 200 * time.Millisecond, Burst: 32}, // a hypervisor announces a guest five times
	}
}

func (a *allowance) allowsMove(now mono.Time, role config.Role) bool {
	a.moves.Interval, a.moves.Burst = 2*time.Millisecond, 1024
	if role == config.RoleGuest {
		a.moves.Interval, a.moves.Burst = 50*time.Millisecond, 256
	}
	return a.moves.Allow(now)
}

// allowsAnnouncement leaves other ports, which may lead to a whole hypervisor, to the dataplane's limit.
func (a *allowance) allowsAnnouncement(now mono.Time, role config.Role) bool {
	return role != config.RoleGuest || a.announcements.Allow(now)
}
