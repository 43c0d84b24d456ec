package alias

import (
	"testing"
	"time"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func TestOnePortsConversationsLeaveWishesToOtherPorts(t *testing.T) {
	var c Chooser
	b, frame := openBook(wire.AliasesAll), bare(ether.TypeARP, 60)
	wishes := func(port uint16, source ether.Addr, elapsed time.Duration) bool {
		h := header
		h.SourcePort = port
		source.Put(frame[ether.AddrLen:])
		_, wish := c.Choose(b, &Departure{Header: &h, Frame: frame, MTU: mtu, Now: start.Add(elapsed)})
		return wish != nil
	}
	quietFrames := 0
	for i := range 200_000 {
		elapsed := time.Duration(i) * 5 * time.Microsecond
		wishes(1, far+1+ether.Addr(i%500), elapsed)
		if i < 100_000 || i%2000 != 1999 {
			continue
		}
		quietFrames++
		if wishes(2, near, elapsed) {
			break
		}
	}
	if quietFrames != minFrames {
		t.Errorf("the quiet conversation needed %d frames", quietFrames)
	}
}
