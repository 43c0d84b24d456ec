package worker

import (
	"testing"
	"time"

	"bridged/dataplane/internal/socket"
	"bridged/internal/base/mono"
)

func TestAWorkerNapsOnlyWhenItKeepsUpWithDenseFrames(t *testing.T) {
	var p pace
	var now mono.Time
	for _, step := range []struct {
		name           string
		rounds, frames int
		gap            time.Duration
		want           bool
	}{
		{"a ping now and then", 10, 1, 10 * time.Millisecond, false},
		{"a hundred thousand frames a second", 100, 1, 10 * time.Microsecond, false},
		{"a million", 100, 10, 10 * time.Microsecond, true},
		{"a backlog", 1, socket.BatchSize, 10 * time.Microsecond, false},
		{"caught up again", 1, 10, 10 * time.Microsecond, true},
		{"the first frame after a pause", 1, 1, time.Millisecond, false},
	} {
		var naps bool
		for range step.rounds {
			now = now.Add(step.gap)
			p.served(now, batch{frames: step.frames})
			naps = p.endRound()
		}
		if naps != step.want {
			t.Errorf("%s: naps is %v", step.name, naps)
		}
	}
}
