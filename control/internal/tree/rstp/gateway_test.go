package rstp

import (
	"testing"
	"time"

	"bridged/internal/frame/wire"
)

var fromRoot = rapid(wire.BPDUDesignated, 1, 1, 0)

func TestABetterUplinkWaitsOnlySoonAfterAChangeOfTheGateway(t *testing.T) {
	for after, waits := range map[time.Duration]bool{calmTime / 2: true, calmTime: false} {
		b, ports := newMember(1, 1)
		b.offerInner(ports[0], 0x30, 0x30, 10, 0)
		b.wait(after)
		b.hear(ports[1], fromRoot, moment)
		if isOpen := ports[1].Forwarding(); isOpen == waits {
			t.Errorf("%v after the change the uplink is open: %v", after, isOpen)
		}
		b.wait(calmTime / 2)
		if b.RootPort() != ports[1] {
			t.Errorf("%v after the change, the uplink waits on", after)
		}
	}
}

func TestAnUplinkThatWaitsOpensAsSoonAsItIsTheOnlyWay(t *testing.T) {
	b, ports := newMember(1, 1)
	b.offerInner(ports[0], 0x30, 0x30, 10, 0)
	b.hear(ports[1], fromRoot, moment)
	ports[0].Configure(PortConfig{})
	b.wait(0)
	if !ports[1].Forwarding() {
		t.Error("it is closed")
	}
}

func TestOnlyANewGatewayLingers(t *testing.T) {
	for after, lingers := range map[time.Duration]bool{calmTime / 2: true, calmTime: false} {
		b, ports := newMember(1, 1)
		b.hear(ports[1], fromRoot, after)
		ports[1].Configure(PortConfig{})
		b.wait(lingerTime - moment)
		if keeps := b.Place().Root == fromRoot.Root; keeps != lingers || b.RootPort() != nil {
			t.Errorf("a gateway of %v keeps its place: %v", after, keeps)
		}
		b.wait(moment)
		if b.Place().Root != b.config.ID || lingers && !b.GatewayEnded() {
			t.Errorf("a gateway of %v is at %+v, and tells of its end: %v", after, b.Place(), b.GatewayEnded())
		}
	}
}

func TestTheOffersOfAGatewayThatHasEndedAreRefused(t *testing.T) {
	for _, hasEnded := range []bool{true, false} {
		b, ports := newMember(2, 0)
		b.offerInner(ports[0], 0x20, 0x05, 10, 1)
		b.offerInner(ports[1], 0x08, 0x05, 10, 2)
		alone := rapid(wire.BPDUDesignated, 0x20, 0x20, 0)
		ports[0].ReceiveCore(&wire.LinkState{BPDU: alone, Inner: wire.InnerPath{Gateway: alone.Root}, GatewayEnded: hasEnded, Hops: wire.MaxHops}, false)
		b.wait(moment)
		if takesOther := b.RootPort() == ports[1]; takesOther == hasEnded || b.GatewayEnded() != hasEnded {
			t.Errorf("told of an end: %v; takes the other way: %v; passes the news on: %v", hasEnded, takesOther, b.GatewayEnded())
		}
		b.wait(endedTime)
		if b.RootPort() != ports[1] || b.GatewayEnded() {
			t.Error("a way that is still offered stays refused")
		}
	}
}

func TestAGatewayDoesNotReturnWhileTheOthersRefuseIt(t *testing.T) {
	b, ports := newMember(1, 1)
	uplink := ports[1].config
	b.hear(ports[1], fromRoot, time.Second)
	ports[1].Configure(PortConfig{})
	b.wait(moment)
	ports[1].Configure(uplink)
	b.hear(ports[1], fromRoot, moment)
	if b.RootPort() != nil {
		t.Error("it is back at once")
	}
	b.wait(endedTime)
	if b.RootPort() != ports[1] {
		t.Error("it stays away")
	}
}
