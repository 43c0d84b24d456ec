package stations

import (
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/config"
)

// A host can make up any number of stations. Each port's allowance leaves the others
// most of the history of moves, and of the notices that go to the whole island.
// Beyond it a station is still learned, and other bridges find it by its next frames.

// rate is how often something may happen, after a burst.
type rate struct {
	interval time.Duration
	burst    int
}

var (
	moveRate      = rate{interval: 2 * time.Millisecond, burst: 1024}
	guestMoveRate = rate{interval: 50 * time.Millisecond, burst: 256}
	// noticeRate is half of the bridge's.
	noticeRate = rate{interval: 20 * time.Millisecond, burst: 50}
	// A hypervisor announces a guest five times.
	guestAnnouncementRate = rate{interval: 200 * time.Millisecond, burst: 32}
)

// take reports whether a pacer that runs at this rate lets an event through.
func (r rate) take(pace *mono.Pacer, now mono.Time) bool {
	pace.Interval = r.interval
	pace.Burst = r.burst
	return pace.Allow(now)
}

type allowance struct {
	moves, notices, announcements mono.Pacer
}

func (a *allowance) allowsMove(now mono.Time, role config.Role) bool {
	limit := moveRate
	if role == config.RoleGuest {
		limit = guestMoveRate
	}
	return limit.take(&a.moves, now)
}

func (a *allowance) allowsNotice(now mono.Time) bool {
	return noticeRate.take(&a.notices, now)
}

// allowsAnnouncement leaves other ports, which may lead to a whole hypervisor, to the dataplane's limit.
func (a *allowance) allowsAnnouncement(now mono.Time, role config.Role) bool {
	return role != config.RoleGuest || guestAnnouncementRate.take(&a.announcements, now)
}
