package overload

import (
	"cmp"
	"testing"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

const start = mono.Time(time.Hour)

// offer runs rounds in which each origin sends its number of frames, and counts those that are shed.
func offer(s *Shedder, level Level, now mono.Time, kind Frame, rounds int, frames ...int) []int {
	shed := make([]int, len(frames))
	for range rounds {
		s.Begin(cmp.Or(s.ledger, new(Ledger)), level, now)
		for port, count := range frames {
			kind.Origin = forward.MakeOrigin(2, forward.PortID(port))
			for range count {
				if sheds, _ := s.Judge(kind); sheds {
					shed[port]++
				}
			}
		}
	}
	return shed
}

var flood = Frame{Cost: 40, IsFlood: true}

func TestOnlyTheLoudAreShedAndMoreOfThemIfThatIsNotEnough(t *testing.T) {
	var s Shedder
	if shed := offer(&s, Behind, start, flood, 1000, 100, 30, 1); shed[0] > 0 {
		t.Errorf("a backlog alone has shed %v", shed)
	}
	if shed := offer(&s, Overloaded, start, flood, 1000, 100, 30, 1); shed[0] != 100_000 || shed[1] != 30_000 || shed[2] > 0 {
		t.Errorf("an overload has shed %v", shed)
	}
	if shed := offer(&s, Behind, start, flood, 1000, 100, 30, 1); shed[0] != 100_000 || shed[1]+shed[2] > 0 {
		t.Errorf("the backlog after it has shed %v", shed)
	}
	s.Begin(s.ledger, Calm, start.Add(2*calmTime))
	if shed := offer(&s, Behind, start.Add(2*calmTime), flood, 1000, 100); shed[0] > 0 {
		t.Errorf("a later backlog has shed %v", shed)
	}
}

func TestASmallBacklogIsNeverShed(t *testing.T) {
	if shed := offer(new(Shedder), Overflowing, start, Frame{Cost: 2, IsFlood: true}, 1, 2000); shed[0] > 0 {
		t.Errorf("%d were shed", shed[0])
	}
}

func TestUnicastIsShedOnlyToKeepTheEndOfTheRingForOthers(t *testing.T) {
	unicast := Frame{Cost: 1}
	if shed := offer(new(Shedder), Overloaded, start, unicast, 1000, 100, 1); shed[0] > 0 {
		t.Errorf("with room in the ring, %v were shed", shed)
	}
	if shed := offer(new(Shedder), Overflowing, start, unicast, 1000, 100); shed[0] > 0 {
		t.Errorf("of a lone sender, %v were shed", shed)
	}
	if shed := offer(new(Shedder), Overflowing, start, unicast, 1000, 100, 1); shed[0] == 0 || shed[1] > 0 {
		t.Errorf("of two senders, %v were shed", shed)
	}
}

func TestAPortThatWaitsBehindALouderOneShedsNothing(t *testing.T) {
	var costs Ledger
	var loud, quiet Shedder
	for range 1000 {
		loud.Begin(&costs, Overloaded, start)
		for range 100 {
			loud.Judge(Frame{Origin: 1, Cost: 100, IsFlood: true})
		}
		quiet.Begin(&costs, Overloaded, start)
		if sheds, _ := quiet.Judge(Frame{Origin: 2, Cost: 500, IsFlood: true}); sheds {
			t.Fatal("the quiet port's flood was shed")
		}
	}
}

func TestBulkUnicastCostsItsOriginNoFlood(t *testing.T) {
	var s Shedder
	for _, level := range []Level{Overloaded, Behind, Overflowing} {
		offer(&s, level, start, Frame{Cost: 17}, 100, 100)
		if shed := offer(&s, level, start, flood, 1, 10); shed[0] > 0 {
			t.Errorf("at the level %d, %d of 10 floods were shed", level, shed[0])
		}
	}
}

func TestASlowWorkerShedsAfterFewerCopies(t *testing.T) {
	for took, wantsShed := range map[time.Duration]bool{time.Millisecond: false, 100 * time.Millisecond: true} {
		s := Shedder{ledger: new(Ledger)}
		s.ledger.Turn.Time(mostCopies, took)
		if shed := offer(&s, Overloaded, start, flood, 1, 100, 1); shed[0] > 0 != wantsShed || shed[1] > 0 {
			t.Errorf("after a turn of %v it has shed %v", took, shed)
		}
		s.ledger.Turn.Time(fewestCopies, time.Microsecond)
		if copies := s.ledger.Turn.Copies(); copies != mostCopies {
			t.Errorf("a worker that is quick again takes turns of %d copies", copies)
		}
	}
}

func TestSomeFloodsAreSparedAndFewerOfCostlyOnes(t *testing.T) {
	for cost, want := range map[int]int{1: 1000, 40: 28} {
		var s Shedder
		spared := 0
		for range 9000 {
			if s.Spares(Frame{Cost: cost, IsFlood: true}) {
				spared++
			}
		}
		if spared != want {
			t.Errorf("%d floods of %d copies were spared, want %d", spared, cost, want)
		}
	}
}
