package dataplane

import (
	"testing"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func TestOneOriginFillsHalfOfTheNoticesAtMost(t *testing.T) {
	p := &Plane{notices: make(chan forward.Event, noticeBacklog)}
	fill := func(port forward.PortID, notice forward.Notice) (passed int) {
		for p.passFrom(forward.MakeOrigin(2, port), forward.Event{Notice: notice}) {
			passed++
		}
		return passed
	}
	const room = noticeBacklog - loopRoom
	for range 3 {
		if first, second := fill(1, forward.NoticeAway), fill(2, forward.NoticeAway); first != room/2 || second != room/4 {
			t.Fatalf("two origins have passed %d and %d", first, second)
		}
		if fill(1, forward.NoticeLoopProbe) == 0 || fill(3, forward.NoticeWish) == 0 {
			t.Fatal("no room is left for the news of a loop, or for a wish")
		}
		for len(p.notices) > 0 {
			<-p.notices
		}
	}
}

func TestAFloodOfNewAddressesHidesNoOtherPortsMove(t *testing.T) {
	b := plainBridge()
	b.plane.notices = make(chan forward.Event, noticeBacklog)
	b.arrival.Now = mono.Time(time.Hour)
	arrive := func(port forward.PortID, source ether.Addr) {
		b.arrival.Port = port
		b.notify(b.moved(source))
	}
	for i := range ether.Addr(5000) {
		arrive(0, 2+2*i)
	}
	before := len(b.plane.notices)
	if arrive(1, 1<<20); before == 0 || len(b.plane.notices) != before+1 {
		t.Errorf("%d moves of the first port were told, and %d of the second", before, len(b.plane.notices)-before)
	}
}

// moved decides a station's first frame, and returns its port.
func (b *fakeBridge) moved(source ether.Addr) *port {
	b.arrival.Bytes = append(ether.AppendHeader(nil, ether.Broadcast, source, 0x9000), make([]byte, 46)...)
	b.table.Decide(b.plane.stations, &b.arrival, &b.verdict)
	return b.plane.ports[b.arrival.Port].Load()
}

func TestAnOriginThatFillsTheReassemblyGivesWayWhateverItsPriority(t *testing.T) {
	var r reassembler
	in := &port{}
	piece := func(from uint16, id, offset uint32, pcp ether.PCP) []byte {
		header := wire.Header{SourcePort: from, Class: ether.MakeTCI(pcp, 0), Piece: wire.Piece{ID: id, Offset: offset, Total: 2}}
		return r.add(in, &header, []byte{1}, false, 0)
	}
	for id := range uint32(1000) {
		piece(1, id, 0, 7)
		if id == 500 {
			piece(2, 5000, 0, 1)
		}
	}
	if piece(2, 5000, 1, 1) == nil {
		t.Error("the other origin's frame was lost")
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
		var meters controlMeters
		admitted := 0
		for range 1000 {
			if meters.admits(&c.entry, ether.AppendHeader(nil, ether.BridgeGroup, 2, 0), mono.Time(time.Hour)) {
				admitted++
			}
		}
		if admitted != c.want {
			t.Errorf("%s: %d were admitted at once, want %d", name, admitted, c.want)
		}
	}
}
