package control

import (
	"testing"
	"time"

	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

func TestTheLocalPortKeepsPerVLANBPDUsInUnlessItLeadsOut(t *testing.T) {
	const localPort = quietPort + 1
	frame := append(ether.AppendHeader(nil, ether.PerVLANGroup, 0x0a00_0000_0001, 50), make([]byte, 50)...)
	for leadsOut, want := range map[bool]forward.Reason{false: forward.BPDUFilter, true: forward.NoDrop} {
		x := newBox(t, "guest")
		x.SetPort(localPort, netdev.Device{Name: "br0", Address: 10, Carrier: true, MTU: 1500, Local: true, LeadsOut: leadsOut})
		x.run(10*time.Millisecond, func(int) {})
		var v forward.Verdict
		x.table.Decide(x.database, &forward.Arrival{Port: localPort, Bytes: frame, Now: x.facts.Now}, &v)
		if v.Drop != want {
			t.Errorf("with LeadsOut %v the drop is %v, want %v", leadsOut, v.Drop, want)
		}
	}
}
