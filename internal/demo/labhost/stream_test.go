package labhost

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

func TestOnlyReorderingBeforeTheLastCableCounts(t *testing.T) {
	for name, test := range map[string]struct {
		sequences []uint32
		onCable   []int64
		want      int
	}{
		"in order":       {[]uint32{0, 1, 2}, []int64{1, 2, 3}, 0},
		"by a bridge":    {[]uint32{2, 0, 1}, []int64{1, 2, 3}, 2},
		"by the cable":   {[]uint32{2, 0, 1}, []int64{3, 1, 2}, 0},
		"by both":        {[]uint32{2, 1, 0}, []int64{3, 1, 2}, 1},
		"without stamps": {[]uint32{1, 0}, []int64{0, 0}, 1},
		"a double":       {[]uint32{0, 1, 0}, []int64{1, 2, 3}, 0},
	} {
		var arrivals []Arrival
		for i, sequence := range test.sequences {
			arrivals = append(arrivals, Arrival{Sequence: sequence, onCable: time.Unix(test.onCable[i], 0)})
		}
		if got := countOvertaken(arrivals); got != test.want {
			t.Errorf("%s: %d were overtaken, want %d", name, got, test.want)
		}
	}
}
