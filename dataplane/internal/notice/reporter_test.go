package notice

import (
	"testing"
	"time"

	"bridged/dataplane/internal/tally"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

const start = mono.Time(time.Hour)

var twoPorts = &forward.Table{Expires: mono.Never, Ports: []forward.Port{{Mode: forward.Bare}, {Mode: forward.Bare}}, BarePorts: []forward.PortID{0, 1}}

func TestAFloodOfNewAddressesHidesNoOtherPortsMove(t *testing.T) {
	q, stations := NewQueue(), fdb.New(16)
	var r Reporter
	arrive := func(port forward.PortID, source ether.Addr) {
		in := forward.Arrival{Port: port, Now: start, Bytes: append(ether.AppendHeader(nil, ether.Broadcast, source, 0x9000), make([]byte, 46)...)}
		var v forward.Verdict
		twoPorts.Decide(stations, &in, &v)
		r.Report(q.NewPort(port, &tally.Port{}), twoPorts, &in, &v)
	}
	for i := range ether.Addr(5000) {
		arrive(0, 2+2*i)
	}
	before := len(q.Events())
	arrive(1, 1<<20)
	if before == 0 || len(q.Events()) != before+1 {
		t.Errorf("%d moves of the first port were told, and %d of the second", before, len(q.Events())-before)
	}
}

func TestTheSameNewsIsToldOncePerPause(t *testing.T) {
	q := NewQueue()
	from := q.NewPort(0, &tally.Port{})
	var r Reporter
	for now := start; now < start.Add(3*repeatPause); now = now.Add(time.Millisecond) {
		r.Report(from, twoPorts, &forward.Arrival{Now: now, Bytes: make([]byte, 60)}, &forward.Verdict{Notice: forward.NoticeStranger})
	}
	if told := len(q.Events()); told != 3 {
		t.Errorf("it was told %d times in three pauses", told)
	}
}

func TestAFrameThatFindsNoRoomIsCountedAndItsLossTold(t *testing.T) {
	q := NewQueue()
	var counters tally.Port
	from := q.NewPort(0, &counters)
	var r Reporter
	for range backlog {
		r.Report(from, twoPorts, &forward.Arrival{Now: start, Bytes: make([]byte, 60)}, &forward.Verdict{Notice: forward.NoticeMulticast})
	}
	told := map[forward.Notice]uint64{}
	for len(q.Events()) > 0 {
		told[(<-q.Events()).Notice]++
	}
	if dropped := counters.Dropped(forward.ControlOverrun); told[forward.NoticeMulticast]+dropped != backlog || told[forward.NoticeLoss] != 1 {
		t.Errorf("told %v, and dropped %d", told, dropped)
	}
}

func TestALossStaysOwedUntilThereIsRoom(t *testing.T) {
	q := NewQueue()
	from := q.NewPort(0, &tally.Port{})
	for range backlog {
		from.TellOfLoss()
	}
	for len(q.Events()) > 0 {
		<-q.Events()
	}
	from.TellOwedLoss()
	from.TellOwedLoss()
	if told := len(q.Events()); told != 1 {
		t.Errorf("it was told %d times", told)
	}
}

func TestControlFramesArePacedUnlessTheyAreANeighbors(t *testing.T) {
	for name, c := range map[string]struct {
		entry forward.Port
		want  int
	}{
		"guest":    {forward.Port{Guest: true}, 32},
		"access":   {forward.Port{}, 128},
		"core":     {forward.Port{Core: true}, 1000},
		"boundary": {forward.Port{Neighbor: 2}, 1000},
	} {
		var from Port
		admitted := 0
		for range 1000 {
			if from.AdmitsControl(&c.entry, ether.AppendHeader(nil, ether.BridgeGroup, 2, 0), start) {
				admitted++
			}
		}
		if admitted != c.want {
			t.Errorf("%s: %d were admitted at once, want %d", name, admitted, c.want)
		}
	}
}
