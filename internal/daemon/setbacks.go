package daemon

import (
	"errors"
	"maps"
	"slices"
	"time"

	"bridged/internal/host/nic"
)

// An interface that fails to open is tried again after a pause, which doubles from the first to the longest.
const (
	firstSetback   = time.Second
	longestSetback = 30 * time.Second
)

// setbacks holds the interfaces that have failed to open, by index. An attempt
// makes events of its own, so without this each would lead to the next.
type setbacks map[int]setback

type setback struct {
	cause error
	pause time.Duration
	until time.Time
}

func (s setbacks) add(index int, cause error) {
	pause := min(max(2*s[index].pause, firstSetback), longestSetback)
	// Without room no attempt is made, so none makes events.
	if errors.Is(cause, errBridgeFull) || errors.Is(cause, errFewDescriptors) {
		pause = firstSetback
	}
	s[index] = setback{cause: cause, pause: pause, until: time.Now().Add(pause)}
}

// postpone takes the interfaces whose pause is not over out of a plan, and forgets those that it does not want.
func (s setbacks) postpone(p *plan) {
	maps.DeleteFunc(s, func(index int, _ setback) bool {
		return !slices.ContainsFunc(p.add, func(i *nic.Interface) bool { return i.Index == index })
	})
	p.add = slices.DeleteFunc(p.add, func(i *nic.Interface) bool {
		isPaused := time.Now().Before(s[i.Index].until)
		if isPaused {
			p.skipped[i.Name] = s[i.Index].cause
		}
		return isPaused
	})
}
