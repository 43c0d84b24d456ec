package netns

import (
	"bytes"
	"os"
	"testing"

	"bridged/internal/admin/capture"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
	"bridged/internal/planning/topology"
	"bridged/test/lab/testbed"
)

// messagesAboutUplinks has one of each, with a different value in each field.
func messagesAboutUplinks() []wire.Envelope {
	own := wire.TreePort{Bridge: wire.MakeBridgeID(32768, 0x0200_0000_0001), Port: 0x8003}
	peer := wire.TreePort{Bridge: wire.MakeBridgeID(4096, 0x0200_0000_0007), Port: 0x8009}
	hello := wire.Hello{Sender: wire.Sender{Name: "b1", Inner: true}, Core: true}
	hello.Link.Inner = wire.InnerPath{Gateway: own.Bridge, Cost: 2000}
	hello.Link.GatewayEnded = true
	content := wire.AdvertContent{
		Bridge:   wire.AdvertBridge{Priority: 8192, PathSets: 4, Notes: 2},
		Links:    []wire.AdvertLink{{Port: 1, Cost: 3, PortName: "eth1", Inner: true}},
		Troubles: []wire.AdvertTrouble{{Name: "b9", PortName: "eth2", TheirPortName: "eth7"}},
		Uplinks: []wire.AdvertUplink{{
			TreePort: own, PortName: "up0", State: wire.UplinkForwarding, Opening: 5, Cost: 20000, Peer: peer, PeerBlocks: true, PeerCost: 6,
		}},
	}
	records := wire.Records{Adverts: []wire.Advert{{Body: content.Body()}}}
	handover := wire.Handover{Port: 4, Closed: own, Successor: peer}
	stations := []wire.AnnouncedStation{{Address: 0x0a00_0000_0001, VLAN: 10}, {Address: 0x0a00_0000_0002, VLAN: 20, Isolated: true}}
	signal := func(kind wire.SignalType, body []byte) wire.Envelope {
		return wire.Envelope{Kind: wire.KindSignal, Body: (&wire.Signal{Type: kind, Body: body}).Encode()}
	}
	return []wire.Envelope{
		{Kind: wire.KindHello, Body: hello.Body()},
		{Kind: wire.KindUpdate, Body: wire.UpdateBody(1, records.Chunks()[0])},
		signal(wire.SignalHandover, handover.Encode()),
		signal(wire.SignalAnnounce, (&wire.Announcement{Port: 3, Serial: 9, Stations: stations}).Encode()),
		signal(wire.SignalAnnounced, (&wire.Announcement{Port: 3, Serial: 8}).Encode()),
	}
}

func (r *rig) saveMessages(name string, messages []wire.Envelope) (path string) {
	var file bytes.Buffer
	writer := try(capture.NewWriter(&file, "eth1")).In(r)
	for _, message := range messages {
		frame := message.Frame(nil)
		r.OK(writer.Write(netdev.Captured{Bytes: frame}, len(frame)))
	}
	path = r.Dir + "/" + name + ".pcapng"
	r.OK(writer.Missed(0), os.WriteFile(path, file.Bytes(), 0o644))
	return path
}

func TestTheDissectorReadsTheMessagesAboutUplinks(t *testing.T) {
	r := slowRig(t, "tshark")
	r.Lay(topology.Mesh(1), testbed.Plan{})
	whole := r.saveMessages("whole", messagesAboutUplinks())
	for _, filter := range []string{
		`bridged.sender.inner && bridged.inner.gateway == 02:00:00:00:00:01 && bridged.inner.gateway_priority == 32768 && bridged.inner.cost == 2000 && bridged.inner.gateway_ended == 1`,
		`bridged.bridge.notes == 2 && bridged.link.port_name == "eth1" && bridged.link.inner == 1 && bridged.trouble.their_port_name == "eth7"`,
		`bridged.uplink.port == 3 && bridged.uplink.state == "forwarding" && bridged.uplink.cost == 20000 && bridged.uplink.designated == 0 &&
			bridged.uplink.peer.blocks == 1 && bridged.uplink.peer.bridge == 02:00:00:00:00:07 && bridged.uplink.port_name == "up0"`,
		`bridged.signal.type == "handover" && bridged.handover.port == 4 && bridged.handover.closed.port == 3 && bridged.handover.successor.port == 9`,
		`bridged.signal.type == "announce" && bridged.announce.station == 0a:00:00:00:00:02 && bridged.announce.vlan == 20 && bridged.announce.isolated == 1`,
		`bridged.signal.type == "announced" && bridged.announce.serial == 8 && !bridged.announce.station`,
	} {
		if found := r.dissect(whole, filter); found != 1 {
			t.Errorf("%d frames match %s", found, filter)
		}
	}

	var cut []wire.Envelope
	for _, message := range messagesAboutUplinks() {
		for length := range len(message.Body) + 1 {
			cut = append(cut, wire.Envelope{Kind: message.Kind, Body: message.Body[:length]})
		}
	}
	if found := r.dissect(r.saveMessages("cut", cut), "bridged && !_ws.malformed && !_ws.lua.error"); found != len(cut) {
		t.Errorf("of %d messages that end anywhere, %d are read without an error", len(cut), found)
	}
}
