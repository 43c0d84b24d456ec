package wire

import (
	"reflect"
	"slices"
	"testing"

	"bridged/internal/frame/ether"
)

var (
	sampleUplinkPort = TreePort{Bridge: MakeBridgeID(32768, 0x0200_0000_0001), Port: 0x8003}
	sampleSwitchPort = TreePort{Bridge: MakeBridgeID(4096, 0x0200_0000_0007), Port: 0x8001}

	uplinkAdvert = AdvertContent{
		Links: []AdvertLink{{Port: 1, Neighbor: 0x0200_0000_0001, TheirPort: 2, Cost: 3, PortName: "eth1", Inner: true}},
		Uplinks: []AdvertUplink{{
			TreePort: sampleUplinkPort, PortName: "eth0", State: UplinkForwarding, Opening: 5, Cost: 20000,
			Designated: true, Peer: sampleSwitchPort, PeerBlocks: true, PeerCost: 6,
		}},
	}
	sampleHandover     = Handover{Port: 1, Closed: sampleUplinkPort, Successor: sampleSwitchPort}
	sampleAnnouncement = Announcement{Port: 3, Serial: 9, Stations: []AnnouncedStation{{Address: 0x0a00_0000_0001, VLAN: 10, Isolated: true}}}
)

func innerHello() Hello {
	hello := sampleHello
	hello.Inner = true
	hello.Link.Inner = InnerPath{Gateway: MakeBridgeID(8192, 6), Cost: 2000}
	hello.Link.GatewayEnded = true
	return hello
}

func TestTheSamplesAboutUplinksComeBack(t *testing.T) {
	inner := innerHello()
	if hello, err := ParseHello(inner.Body()); err != nil || !reflect.DeepEqual(hello, inner) {
		t.Errorf("hello: %+v, %v", hello, err)
	}
	inner.Core = false
	if hello, err := ParseHello(inner.Body()); err != nil || !hello.Inner {
		t.Errorf("the offer is missing before the link runs: %+v, %v", hello, err)
	}
	if content, err := (&Advert{Body: uplinkAdvert.Body()}).Content(); err != nil || !reflect.DeepEqual(content, uplinkAdvert) {
		t.Errorf("advert: %+v, %v", content, err)
	}
	if handover, err := ParseHandover(sampleHandover.Encode()); err != nil || handover != sampleHandover {
		t.Errorf("handover: %+v, %v", handover, err)
	}
	if announcement, err := ParseAnnouncement(sampleAnnouncement.Encode()); err != nil || !reflect.DeepEqual(announcement, sampleAnnouncement) {
		t.Errorf("announcement: %+v, %v", announcement, err)
	}
}

func TestAnAnnouncementIsRefusedIfTooLongOrForAGroup(t *testing.T) {
	for name, stations := range map[string][]AnnouncedStation{
		"too long": slices.Repeat(sampleAnnouncement.Stations, MaxAnnounced+1),
		"a group":  {{Address: 0x0100_5e00_0001}},
	} {
		if _, err := ParseAnnouncement((&Announcement{Stations: stations}).Encode()); err == nil {
			t.Errorf("%s is accepted", name)
		}
	}
}

func FuzzUplinks(f *testing.F) {
	f.Add(AnnouncementFrame(2, 4))
	f.Add(sampleHandover.Encode())
	f.Add(sampleAnnouncement.Encode())
	f.Fuzz(func(t *testing.T, b []byte) {
		if len(b) >= ether.HeaderLen {
			if home := AnnouncedBy(b); AnnouncedBy(AnnouncementFrame(2, home)) != home {
				t.Errorf("%v does not come back", home)
			}
		}
		if first, err := ParseHandover(b); err == nil {
			if second, err := ParseHandover(first.Encode()); err != nil || first != second {
				t.Errorf("%+v came back as %+v, %v", first, second, err)
			}
		}
		if first, err := ParseAnnouncement(b); err == nil {
			if second, err := ParseAnnouncement(first.Encode()); err != nil || !reflect.DeepEqual(first, second) {
				t.Errorf("%+v came back as %+v, %v", first, second, err)
			}
		}
	})
}
