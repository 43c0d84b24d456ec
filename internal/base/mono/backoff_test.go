package mono

import (
	"slices"
	"testing"
	"time"
)

const ms = time.Millisecond

func newBackoff() *Backoff { return &Backoff{Free: 3, First: ms, Ceiling: 6 * ms, Recovery: 10 * ms} }

// pauses takes turns as early as it may, from a time on.
func pauses(b *Backoff, now Time, turns int, strain time.Duration) (list []time.Duration) {
	for range turns {
		b.Take(now, strain)
		list = append(list, b.Ready().Sub(now))
		now = b.Ready()
	}
	return list
}

var fromQuiet = []time.Duration{0, 0, ms, 2 * ms, 4 * ms, 6 * ms, 6 * ms}

func TestPausesDoubleUpToTheCeiling(t *testing.T) {
	if got := pauses(newBackoff(), 0, 7, 0); !slices.Equal(got, fromQuiet) {
		t.Errorf("got %v", got)
	}
}

func TestRepeatsSlowTheDoubling(t *testing.T) {
	b := newBackoff()
	b.Repeats = 1
	want := []time.Duration{0, 0, ms, ms, 2 * ms, 2 * ms, 4 * ms}
	if got := pauses(b, 0, 7, 0); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestAShortQuietEndsTheLongestStorm(t *testing.T) {
	b := newBackoff()
	pauses(b, 0, 1000, 0)
	if got := pauses(b, b.Ready().Add(6*b.Recovery), 7, 0); !slices.Equal(got, fromQuiet) {
		t.Errorf("got %v", got)
	}
}

func TestATrickleNeverWaits(t *testing.T) {
	b := newBackoff()
	for now := Time(0); now < Time(time.Second); now = now.Add(b.Recovery) {
		b.Take(now, 0)
		if b.Ready() > now {
			t.Fatalf("there is a pause at %v", now.Sub(0))
		}
	}
}

func TestStrainLengthensThePausesButSparesTheFreeTurns(t *testing.T) {
	want := []time.Duration{0, 0, 101 * ms, 102 * ms}
	if got := pauses(newBackoff(), 0, 4, 100*ms); !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestLatenessUnderStrainIsNoQuiet(t *testing.T) {
	b := newBackoff()
	var now Time
	for range 6 {
		now = b.Ready().Add(50 * ms)
		b.Take(now, 100*ms)
	}
	if pause := b.Ready().Sub(now); pause != 106*ms {
		t.Errorf("the pause is %v", pause)
	}
}

func TestAChoreWaitsUnlessItIsUrgent(t *testing.T) {
	c := Chore{Backoff: Backoff{Free: 1, First: ms, Ceiling: ms, Recovery: ms}}
	if c.Begin(0, 0, false) {
		t.Error("it begins unasked")
	}
	c.Request()
	if !c.Begin(0, 0, false) || c.Deadline() != Never {
		t.Error("the first request is not served at once")
	}
	c.Request()
	if c.Begin(0, 0, false) || c.Deadline() != Time(ms) {
		t.Errorf("the second request is due at %v", c.Deadline())
	}
	if !c.Begin(0, 0, true) || c.Deadline() != Never {
		t.Error("urgent work waits, or leaves the request open")
	}
}
