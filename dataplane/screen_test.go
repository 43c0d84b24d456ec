package dataplane

import (
	"testing"
	"time"

	"bridged/dataplane/internal/overload"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// fallBehind has the next frames judged at a level. It returns the count of those that leave by port 1.
func (b *fakeBridge) fallBehind(level overload.Level) (sent *int) {
	sent = new(int)
	b.nics[1].deliver = func([]byte) { *sent++ }
	b.arrival.Now = mono.Time(time.Hour)
	b.serving = &source{}
	b.serving.shedder.Begin(&b.costs, level, b.arrival.Now)
	return sent
}

func hostFrame(to, from ether.Addr, size int) []byte {
	return append(ether.AppendHeader(nil, to, from, 0x9000), make([]byte, size-ether.HeaderLen)...)
}

func TestAGuestBehindTheLocalPortCostsTheBoxNoFlood(t *testing.T) {
	const box, guest ether.Addr = 0x0200_0000_0b00, 0x0200_0000_0c00
	for name, bridge := range map[string]int{"its own bridge": 0, "a later one": 2} {
		line := wholeChain(1500, 1500)
		first, behind := line[0], line[bridge]
		first.table.Ports[0].BoxAddress = box
		onward := behind.nics[1].deliver
		behind.fallBehind(overload.Overloaded)
		behind.nics[1].deliver = onward
		var last ether.Addr
		line[2].nics[1].deliver = func(record []byte) { last = ether.Source(record[vnetLen:]) }
		for range 10_000 {
			first.receive(hostFrame(ether.Broadcast, guest, 60), wire.Offload{})
		}
		origin, station := behind.plane.Loudest(0)
		if origin.Bridge() != first.table.Self || origin.Port() != 0 || station != guest {
			t.Errorf("%s names %v at port %d of %v", name, station, origin.Port(), origin.Bridge())
		}
		if first.receive(hostFrame(ether.Broadcast, box, 60), wire.Offload{}); last != box {
			t.Errorf("%s has shed the box's flood", name)
		}
	}
}
