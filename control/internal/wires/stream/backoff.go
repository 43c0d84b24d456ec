package stream

import (
	"time"

	"bridged/control/internal/env"
	"bridged/internal/base/mono"
)

// Backoff spaces the work that updates take: a pass over all members, however
// little has changed. The free turns cover all rounds of a cut in a small network,
// and the pauses rise slowly, so that they add little to the death of a large one's root.
func Backoff() mono.Backoff {
	return mono.Backoff{
		Free:     16,
		First:    time.Millisecond,
		Repeats:  7,
		Ceiling:  64 * time.Millisecond,
		Recovery: 10 * time.Millisecond,
	}
}

// Strain is what a box that is short of CPU adds to each pause. It is
// less than the lag, because news waits at every hop.
func Strain(facts *env.Facts) time.Duration { return facts.Lag / 4 }
