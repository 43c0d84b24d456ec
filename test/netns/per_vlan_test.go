package netns

import (
	"encoding/binary"
	"fmt"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	perVLANGroup ether.Addr = 0x0100_0ccc_cccd
	cdpGroup     ether.Addr = 0x0100_0ccc_cccc
	// perVLANBudget is in frames a second.
	perVLANBudget = 500
	// perVLANBurst is how many seconds of it may come at once: a switch sends for all VLANs every hello time.
	perVLANBurst = 2
)

// ciscoFrame wraps a body in LLC and SNAP. With VLAN 0 it has no tag.
func ciscoFrame(to ether.Addr, vlan ether.VLAN, protocol uint16, body []byte) []byte {
	payload := binary.BigEndian.AppendUint16([]byte{0xaa, 0xaa, 0x03, 0x00, 0x00, 0x0c}, protocol)
	payload = append(payload, body...)
	frame := stranger.Append(to.Append(nil))
	if vlan != 0 {
		frame = binary.BigEndian.AppendUint32(frame, labhost.Tag(7, vlan))
	}
	frame = binary.BigEndian.AppendUint16(frame, uint16(len(payload)))
	return append(frame, payload...)
}

// perVLANBPDU is an RST BPDU, followed by a field that names its VLAN.
func perVLANBPDU(vlan ether.VLAN) []byte {
	const (
		bodyStart = ether.HeaderLen + 3 // after the LLC header
		bodyLen   = 36
	)
	named := uint16(max(vlan, 1))
	id := wire.MakeBridgeID(32768+named, stranger)
	bpdu := wire.BPDU{
		Version: 2,
		Type:    wire.BPDURapid,
		Flags:   wire.BPDUDesignated,
		Vector:  wire.Vector{Root: id, Bridge: id, Port: 0x8001},
		Times:   wire.Times{MaxAge: 20 * time.Second, HelloTime: 2 * time.Second, ForwardDelay: 15 * time.Second},
	}
	body := bpdu.Frame(stranger)[bodyStart:][:bodyLen]
	body = binary.BigEndian.AppendUint16(append(body, 0, 0, 0, 2), named)
	return ciscoFrame(perVLANGroup, vlan, 0x010b, body)
}

func isFor(destination ether.Addr) func([]byte) bool {
	return func(frame []byte) bool { return ether.Destination(frame) == destination }
}

func TestPerVLANBPDUsPassAFloodLimitOnABudgetOfTheirOwn(t *testing.T) {
	const (
		rounds = 15
		vlans  = 10
		burst  = 3000
		// What exceeds the budget is a flood like any other, with this limit and a tenth of it at once.
		floodLimit = 100
	)
	r := sharedRig(t)
	hosts := r.withHosts(2, "", "limited", fmt.Sprint("flood_limit = ", floodLimit), "far", "")
	near := hosts["limited"]
	far := hosts["far"]
	crossed := r.Record(far.Interface, isFor(perVLANGroup))
	r.OK(near.Greet(far))
	flood := try(near.Stream(far, near.Probe(ether.Broadcast), time.Millisecond)).In(r)
	r.WaitDrops(r.Bridges[0].Daemon, "limited", "flood_limit", 1)

	// Half of the budget. Waiting for the daemon keeps a busy machine from making one burst of several rounds.
	for range rounds {
		for vlan := range ether.VLAN(vlans) {
			r.OK(near.Send(perVLANBPDU(vlan)))
		}
		r.Drain(near, far)
		r.OK(r.Sleep(2 * vlans * time.Second / perVLANBudget))
	}
	until(r, fmt.Sprint(rounds*vlans, " BPDUs"), func() (int, bool) {
		count := len(crossed.All())
		return count, count == rounds*vlans
	})
	flood.Stop()

	start := time.Now()
	for range burst {
		r.OK(near.Send(perVLANBPDU(10)))
	}
	r.Drain(near, far)
	passed := len(crossed.All()) - rounds*vlans
	seconds := time.Since(start).Seconds()
	allowed := int(perVLANBudget*(perVLANBurst+seconds) + floodLimit*(0.1+seconds))
	t.Logf("%d of a burst of %d passed", passed, burst)
	if passed > allowed {
		t.Errorf("want at most %d", allowed)
	}
}

func TestPerVLANBPDUsTripBPDUGuardAndCDPDoesNot(t *testing.T) {
	t.Parallel()
	for name, vlan := range map[string]ether.VLAN{"untagged": 0, "tagged": 10} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t)
			cisco := r.withHosts(1, "", "guarded", "bpdu_guard = true")["guarded"]
			b := r.Bridges[0]
			advertised := r.Record(b.Host.Interface, isFor(cdpGroup))
			r.OK(cisco.Send(ciscoFrame(cdpGroup, vlan, 0x2000, make([]byte, 40))))
			r.WaitFrames(advertised, 1)
			r.Broadcasts(cisco, b.Host, 10)
			r.WaitPort(b.Daemon, "guarded", api.KindAccess, api.StateForwarding)

			r.OK(cisco.Send(perVLANBPDU(vlan)))
			r.WaitNote(b.Daemon, "BPDU guard")
			r.WaitPort(b.Daemon, "guarded", api.KindClosed, api.StateDiscarding)
		})
	}
}
