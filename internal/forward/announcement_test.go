package forward

import (
	"testing"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func TestAnAnnouncementEndsAtItsOwnIslandAndIsNoMoveInAnother(t *testing.T) {
	const station, stranger ether.Addr = 0x0a00_0000_0077, 0x0200_0000_0099
	for home, want := range map[ether.Addr]Reason{self: Duplicate, beside: Duplicate, stranger: NoDrop} {
		table, stations := triangle()
		var v Verdict
		table.Decide(stations, &Arrival{Port: hostPort, Bytes: wire.AnnouncementFrame(station, home)}, &v)
		_, isLearned := stations.Lookup(stationKey(0, station))
		if v.Drop != want || isLearned != (want == NoDrop) || v.Moved || v.Notice != NoNotice {
			t.Errorf("from %v: %v, learned: %v, a move: %v, notice %v", home, v.Drop, isLearned, v.Moved, v.Notice)
		}
	}
}
