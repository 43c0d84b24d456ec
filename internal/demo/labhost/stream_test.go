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

func TestAProbeIsAwaitedUntilItOrALaterOneArrives(t *testing.T) {
	for name, test := range map[string]struct {
		sent      []int64
		sequences []uint32
		onCable   []int64
		want      time.Duration
	}{
		"all at once":      {[]int64{0, 10, 20}, []uint32{0, 1, 2}, []int64{1, 11, 21}, 1},
		"two are lost":     {[]int64{0, 10, 20, 30}, []uint32{0, 3}, []int64{1, 31}, 21},
		"two are held":     {[]int64{0, 10, 20}, []uint32{0, 1, 2}, []int64{1, 50, 50}, 40},
		"the sender stood": {[]int64{0, 90, 100}, []uint32{0, 1, 2}, []int64{1, 91, 101}, 1},
		"a late double":    {[]int64{0, 10}, []uint32{0, 1, 0}, []int64{1, 11, 99}, 1},
	} {
		var sentAt []time.Time
		for _, at := range test.sent {
			sentAt = append(sentAt, time.Unix(0, at))
		}
		var arrivals []Arrival
		for i, sequence := range test.sequences {
			arrivals = append(arrivals, Arrival{Sequence: sequence, onCable: time.Unix(0, test.onCable[i])})
		}
		if got := longestWait(sentAt, arrivals); got != test.want {
			t.Errorf("%s: the longest wait is %v, want %v", name, got, test.want)
		}
	}
}
