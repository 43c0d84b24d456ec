package forward

import (
	"testing"

	"bridged/fdb"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const announced, foreignBridge ether.Addr = 0x0a00_0000_0077, 0x0200_0000_0099

func TestAnAnnouncementEndsAtItsOwnIslandAndMakesAnotherForget(t *testing.T) {
	for home, want := range map[ether.Addr]Reason{self: Duplicate, beside: Duplicate, foreignBridge: NoDrop} {
		table, stations := triangle()
		table.Ports[hostPort].Edge = false
		before := fdb.Remote(uint64(beside), 0, true)
		stations.Learn(stationKey(0, announced), before, 0, 0)
		var v Verdict
		table.Decide(stations, &Arrival{Port: hostPort, Bytes: wire.AnnouncementFrame(announced, home)}, &v)
		at, known := stations.Lookup(stationKey(0, announced))
		if v.Drop != want || known != (want == Duplicate) || known && at != before || v.Moved || v.Notice != NoNotice {
			t.Errorf("from %v: %v, known: %v, a move: %v, notice %v", home, v.Drop, known, v.Moved, v.Notice)
		}
	}
}

func TestTheMarkOfAnAnnouncementLiftsNoLearnLimit(t *testing.T) {
	table, stations := triangle()
	table.Ports[hostPort].Edge = false
	table.Ports[hostPort].LearnLimit = 1
	stations.Learn(stationKey(0, near), fdb.Local(uint16(hostPort)), 0, 0)
	var v Verdict
	table.Decide(stations, &Arrival{Port: hostPort, Bytes: wire.AnnouncementFrame(announced, foreignBridge)}, &v)
	if v.Drop != LearnLimit {
		t.Errorf("the frame's fate is %v", v.Drop)
	}
}
