package dataplane

import (
	"testing"

	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

func TestAHeldFrameKeepsItsSourceAfterALoopProbe(t *testing.T) {
	link := newSlowLink()
	link.allowed = 2
	link.port.egress = link.egress
	plane := link.port.plane
	plane.courier.plane = plane
	probe := wire.LoopProbe{Origin: 8, Nonce: 1}
	plane.ports[0].Load().forwardAside(probe.Frame(0x10, false), new(probeCopies))

	held := forward.Outgoing{To: fdb.Local(1)}
	held.Header = wire.Header{Kind: wire.KindData, Way: wire.WayTree, Ingress: 4, SourcePort: 7}
	held.Bytes = hostFrame(0x20, 0x30, 60)
	plane.Release([]forward.Outgoing{held})
	if len(link.sent) != 2 {
		t.Fatalf("%d frames were sent", len(link.sent))
	}
	if origin := link.sent[1].source.Origin; origin != forward.OriginOf(&held.Header) {
		t.Errorf("it has used the share of port %d at %v", origin.Port(), origin.Bridge())
	}
}
