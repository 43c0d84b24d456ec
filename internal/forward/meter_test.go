package forward

import (
	"testing"
	"time"

	"bridged/internal/base/mono"
)

// admitted offers a meter many frames at once, each worth a millisecond.
func admitted(m *Meter, in Arrival) (count int) {
	for range 1000 {
		if m.Admit(&in, time.Millisecond, policerBurst) {
			count++
		}
	}
	return count
}

func TestAMeterCreditsAWaitOnce(t *testing.T) {
	const (
		now    = mono.Time(time.Minute)
		waited = 200 * time.Millisecond
	)
	if got := admitted(&Meter{}, Arrival{Now: now}); got != 51 {
		t.Errorf("%d of a burst passed", got)
	}
	var m Meter
	if got := admitted(&m, Arrival{Now: now, Waited: waited}); got != 251 {
		t.Errorf("%d of a backlog passed", got)
	}
	if got := admitted(&m, Arrival{Now: now.Add(10 * time.Millisecond), Waited: waited}); got != 10 {
		t.Errorf("%d passed in the next 10 ms, under the same backlog", got)
	}
}
