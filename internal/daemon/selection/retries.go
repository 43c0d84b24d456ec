package selection

import (
	"maps"
	"slices"
	"time"

	"bridged/internal/host/nic"
)

// An interface that fails to open is tried again after a pause, which doubles from the first to the longest.
const (
	firstPause   = time.Second
	longestPause = 30 * time.Second
)

// Retries holds the interfaces that have failed to open, by index. An attempt
// makes events of its own, so without a pause each would lead to the next.
type Retries map[int]retry

type retry struct {
	cause error
	pause time.Duration
	at    time.Time
}

// Add records a failure. The pause grows only if the interface was tried, and not if there was no room for it.
func (r Retries) Add(index int, cause error, wasTried bool) {
	pause := firstPause
	if wasTried {
		pause = min(max(2*r[index].pause, firstPause), longestPause)
	}
	r[index] = retry{cause: cause, pause: pause, at: time.Now().Add(pause)}
}

// Postpone takes the interfaces whose pause is not over out of a plan, and forgets those that it does not want.
func (r Retries) Postpone(p *Plan) {
	maps.DeleteFunc(r, func(index int, _ retry) bool { return !slices.Contains(p.Add, p.Census.ByIndex(index)) })
	p.Add = slices.DeleteFunc(p.Add, func(i *nic.Interface) bool {
		isPaused := time.Now().Before(r[i.Index].at)
		if isPaused {
			p.Skipped[i.Name] = r[i.Index].cause
		}
		return isPaused
	})
}
