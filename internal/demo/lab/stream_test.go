package lab

import (
	"testing"
	"time"
)

func TestAStreamCatchesUpOnlyOnShortStalls(t *testing.T) {
	for stall, want := range map[time.Duration]int{0: 0, 10 * time.Millisecond: 10, 110 * time.Millisecond: 1} {
		var start time.Time
		now := start.Add(stall)
		burst := 0
		for due := nextDue(start, now, time.Millisecond); !due.After(now); due = nextDue(due, now, time.Millisecond) {
			burst++
		}
		if burst != want {
			t.Errorf("after a stall of %v, %d probes go at once, want %d", stall, burst, want)
		}
	}
}
