package carrier

import (
	"testing"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

func TestFramesAwaitACarrierUntilTheDriverHasBeenAsked(t *testing.T) {
	const start = mono.Time(time.Hour)
	late := start.Add(10 * grace)
	for _, c := range []struct {
		asked, now mono.Time
		waits      bool
	}{
		{asked: start - 1, now: late, waits: true},
		{asked: start - 1, now: start.Add(forward.MaxTransit), waits: false},
		{asked: start + 1, now: start + 2, waits: true},
		{asked: start + 1, now: late, waits: false},
	} {
		recheck := NewRecheck()
		var hold Hold
		if !hold.Update(recheck, start) || len(recheck.Requests()) != 1 {
			t.Fatal("the first frame does not wait, or nobody is asked")
		}
		recheck.Answer(c.asked)
		if waits := hold.Update(recheck, c.now); waits != c.waits {
			t.Errorf("asked after %v, looked after %v: waits %v", c.asked.Sub(start), c.now.Sub(start), waits)
		}
	}
}
