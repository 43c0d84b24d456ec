package env

import (
	"testing"
	"time"

	"bridged/internal/base/mono"
)

func at(d time.Duration) mono.Time { return mono.Time(0).Add(d) }

func TestOneStallIsNoLag(t *testing.T) {
	var m LagMeter
	if lag := m.Note(at(time.Minute), 10*time.Second); lag != 0 {
		t.Errorf("after one stall the lag is %v", lag)
	}
	if lag := m.Note(at(2*time.Minute), 10*time.Second); lag != 0 {
		t.Errorf("after another, a minute later, it is %v", lag)
	}
}

func TestRepeatedDelaysMakeALagThatFades(t *testing.T) {
	var m LagMeter
	m.Note(at(0), 400*time.Millisecond)
	if lag := m.Note(at(time.Second), 160*time.Millisecond); lag != 160*time.Millisecond {
		t.Errorf("the lag is %v, want the lesser delay", lag)
	}
	if lag := m.Note(at(3*time.Second), 0); lag != 80*time.Millisecond {
		t.Errorf("2 s later it is %v", lag)
	}
	if lag := m.Note(at(9*time.Second), 0); lag != 0 {
		t.Errorf("8 s later it is %v", lag)
	}
}
