package stations_test

import (
	"slices"
	"testing"
	"time"

	"bridged/control/internal/stations"
	"bridged/control/internal/testrig"
	"bridged/control/internal/tree"
	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	b       ether.Addr = 0x0200_0000_0060
	c       ether.Addr = 0x0200_0000_0070
	address ether.Addr = 0x0c00_0000_0001
)

var station = fdb.MakeKey(0, uint64(address))

// scene has the station on an edge port, and two other members.
type scene struct {
	*testrig.Rig
	*testrig.Lower
	host *wires.Port
}

func newScene(t *testing.T, settings string) *scene {
	t.Helper()
	s := &scene{Rig: testrig.New(t, settings+"\n"+testrig.EdgePorts)}
	s.Lower = s.Rig.Lower()
	s.host = s.AddPort("host")
	s.Child("b", b)
	s.Child("c", c)
	s.work()
	s.Database.Place(station, fdb.Local(uint16(s.host.ID())), 0)
	return s
}

func (s *scene) work() stations.Work {
	work := s.Stations.TakeWork()
	work.Edits.Apply(s.Database)
	return work
}

func (s *scene) place() fdb.Location {
	at, _ := s.Database.Lookup(station)
	return at
}

// hold offers a frame for the station that has entered at c.
func (s *scene) hold(number byte) forward.Reason {
	return s.Stations.Keeper.Hold(forward.Event{Station: station, Out: s.host.ID(), Bytes: []byte{number}, Header: wire.Header{Ingress: c}})
}

func (s *scene) hearMove(to ether.Addr, counter uint64) {
	move := wire.Move{Station: address, Bridge: to, Edge: true, Counter: counter}
	s.Stations.HearMove(&wire.Signal{Type: wire.SignalMoved, From: to, To: testrig.ID, Body: move.Encode()})
}

func numbers(released []forward.Outgoing) (list []byte) {
	for _, frame := range released {
		list = append(list, frame.Bytes...)
	}
	return list
}

func TestHeldFramesFollowTheirStationInOrder(t *testing.T) {
	s := newScene(t, "")
	s.SetCarrier(s.host, false)
	s.work()
	s.hold(1)
	s.hold(2)
	s.hearMove(b, 1)
	s.hold(3) // before the database knows
	work := s.work()
	if got := numbers(work.Released); !slices.Equal(got, []byte{1, 2, 3}) {
		t.Fatalf("released %v", got)
	}
	if there := fdb.Remote(uint64(b), 0, true); work.Released[0].To != there || s.place() != there {
		t.Errorf("the frames go to %v, and the station is at %v", work.Released[0].To, s.place())
	}
	signals := s.Stations.TakeSignals()
	if len(signals) != 1 || signals[0].Type != wire.SignalCorrect || signals[0].To != c {
		t.Errorf("the ingress is told %+v", signals)
	}
}

func TestAPortThatReturnsInTimeGetsItsFrames(t *testing.T) {
	s := newScene(t, "")
	s.SetCarrier(s.host, false)
	s.work()
	s.hold(1)
	s.SetCarrier(s.host, true)
	s.Stations.Update(s.Tree.TakeFlush())
	work := s.work()
	if len(work.Released) != 1 || work.Released[0].To != fdb.Local(uint16(s.host.ID())) {
		t.Errorf("released %+v", work.Released)
	}
}

func TestAFrameThatComesUpAfterItsPortHasReturnedGoesThere(t *testing.T) {
	s := newScene(t, "")
	for _, carrier := range []bool{false, true} {
		s.SetCarrier(s.host, carrier)
		s.Stations.Update(tree.Flush{Ports: []forward.PortID{s.host.ID()}})
		s.work()
	}
	refusal := s.hold(1)
	work := s.work()
	if len(work.Released) != 1 || work.Released[0].To != fdb.Local(uint16(s.host.ID())) {
		t.Errorf("refused as %v, released %+v", refusal, work.Released)
	}
}

func TestHoldingEndsWithItsTimeAndItsRoom(t *testing.T) {
	s := newScene(t, "roaming.hold_bytes = 200")
	if wasHere, err := s.Stations.Leave(address, "host"); !wasHere || err != nil {
		t.Fatal(wasHere, err)
	}
	s.work()
	first := s.hold(1)
	second := s.hold(2)
	if first != forward.NoDrop || second != forward.HoldFull {
		t.Errorf("with room for one frame: %v, %v", first, second)
	}
	s.Stations.Run()
	s.Stations.Run()
	s.Wait(s.Stations.Deadline().Sub(s.Facts.Now))
	s.Stations.Run()
	work := s.work()
	if _, known := s.Database.Lookup(station); known || len(work.Drops) != 1 || work.Drops[0].Reason != forward.HoldExpired || s.Stations.HeldBytes() != 0 {
		t.Errorf("known %v, drops %v, %d bytes held", known, work.Drops, s.Stations.HeldBytes())
	}
}

func TestALateNoticeIsAnsweredAndNotBelieved(t *testing.T) {
	s := newScene(t, "")
	s.hearMove(b, 5)
	s.work()
	s.hearMove(c, 4)
	s.work()
	signals := s.Stations.TakeSignals()
	if ether.Addr(s.place().Bridge()) != b || len(signals) != 1 {
		t.Fatalf("the station is at %v, and the signals are %+v", s.place(), signals)
	}
	if move, _ := wire.ParseMove(signals[0].Body); signals[0].To != c || move.Bridge != b {
		t.Errorf("%v is told %+v", signals[0].To, move)
	}
}

// arrival is the station's frame on the host port, now.
func (s *scene) arrival() forward.Move {
	return forward.Move{Station: station, At: fdb.Local(uint16(s.host.ID())), When: s.Facts.Now}
}

func TestAnArrivalThatWaitedDoesNotUndoALaterMove(t *testing.T) {
	for _, noticeComesFirst := range []bool{false, true} {
		s := newScene(t, "")
		waiting := s.arrival()
		s.Wait(time.Millisecond)
		later := s.Stations.Clock()
		s.Wait(time.Millisecond)
		if !noticeComesFirst {
			s.Stations.Arrive(waiting)
			s.Stations.TakeSignals()
		}
		s.hearMove(b, later)
		s.work()
		if noticeComesFirst {
			s.Stations.Arrive(waiting)
			s.work()
		}
		if signals := s.Stations.TakeSignals(); ether.Addr(s.place().Bridge()) != b || len(signals) > 0 {
			t.Errorf("notice first %v: the station is at %v, and the signals are %+v", noticeComesFirst, s.place(), signals)
		}
	}
}

func TestAnArrivalThatWaitedUndoesAnEarlierMove(t *testing.T) {
	s := newScene(t, "")
	earlier := s.Stations.Clock()
	s.Wait(time.Millisecond)
	waiting := s.arrival()
	s.Wait(time.Millisecond)
	s.hearMove(b, earlier)
	s.work()
	s.Stations.Arrive(waiting)
	s.work()
	if signals := s.Stations.TakeSignals(); s.place() != waiting.At || len(signals) != 1 {
		t.Errorf("the station is at %v, and the signals are %+v", s.place(), signals)
	}
}

func TestAnArrivalThatWaitedDoesNotUndoTheFallOfItsPort(t *testing.T) {
	s := newScene(t, "")
	arrival := forward.Move{Station: station, At: s.place(), When: s.Facts.Now}
	s.SetCarrier(s.host, false)
	s.work()
	s.Stations.Arrive(arrival)
	s.hold(1)
	work := s.work()
	if len(work.Released) > 0 || !s.place().IsAway() {
		t.Errorf("released %v, and the station is at %v", numbers(work.Released), s.place())
	}
}

// The table that opens a port is published before the port is flushed, and a station may send only one frame.
func TestAStationOutlastsTheFlushOfItsPortsOpeningButNoLaterOne(t *testing.T) {
	for _, flushesAgain := range []bool{false, true} {
		s := newScene(t, "roaming.hold_time = '0s'")
		flush := tree.Flush{Ports: []forward.PortID{s.host.ID()}}
		here := s.place()
		for _, carrier := range []bool{false, true} {
			s.SetCarrier(s.host, carrier)
			s.Stations.Update(flush)
		}
		arrival := forward.Move{Station: station, At: here, When: s.Facts.Now}
		if flushesAgain {
			s.Stations.Update(flush)
		}
		s.work()
		s.Stations.Arrive(arrival)
		s.work()
		if _, known := s.Database.Lookup(station); known == flushesAgain {
			t.Errorf("flushed again %v, and known %v", flushesAgain, known)
		}
	}
}

func TestAnArrivalIsToldToTheOldBridgeOrElseToAll(t *testing.T) {
	for old, want := range map[ether.Addr]ether.Addr{b: b, 0x0200_0000_0099: 0} {
		s := newScene(t, "")
		s.Database.Place(station, fdb.Remote(uint64(old), 0, true), 0)
		if port, err := s.Stations.Join(address, ""); port != "host" || err != nil {
			t.Fatal(port, err)
		}
		if signals := s.Stations.TakeSignals(); len(signals) != 1 || signals[0].To != want {
			t.Errorf("for a station from %v the signals are %+v", old, signals)
		}
	}
}

func TestAFlushSparesStationsOnOtherBridgesEdges(t *testing.T) {
	s := newScene(t, "")
	onEdge := fdb.MakeKey(0, 2)
	s.Database.Place(onEdge, fdb.Remote(uint64(b), 0, true), 0)
	s.Database.Place(fdb.MakeKey(0, 4), fdb.Remote(uint64(b), 1, false), 0)
	s.Stations.Update(tree.Flush{Ports: []forward.PortID{s.host.ID()}, Remote: true})
	s.work()
	if left := s.Database.Stations(); len(left) != 1 || left[0].Key != onEdge {
		t.Errorf("left are %+v", left)
	}
}
