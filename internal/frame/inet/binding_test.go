package inet_test

import (
	"net"
	"net/netip"
	"slices"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

const sender, other ether.Addr = 0x0200_0000_0001, 0x0200_0000_0002

func build(kind ether.Type, parts ...gopacket.SerializableLayer) []byte {
	buffer := gopacket.NewSerializeBuffer()
	if err := gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, parts...); err != nil {
		panic(err)
	}
	return append(ether.AppendHeader(nil, ether.Broadcast, sender, kind), buffer.Bytes()...)
}

func arp(station ether.Addr, ip string) []byte {
	return build(ether.TypeARP, &layers.ARP{
		AddrType: layers.LinkTypeEthernet, Protocol: layers.EthernetTypeIPv4, Operation: layers.ARPRequest,
		SourceHwAddress: station.Append(nil), SourceProtAddress: net.ParseIP(ip).To4(), DstHwAddress: make([]byte, 6), DstProtAddress: []byte{192, 0, 2, 99},
	})
}

func discovery(source string, hops, message uint8, body gopacket.SerializableLayer) []byte {
	header := &layers.IPv6{Version: 6, NextHeader: layers.IPProtocolICMPv6, HopLimit: hops, SrcIP: net.ParseIP(source), DstIP: net.ParseIP("ff02::1")}
	return build(ether.TypeIPv6, header, &layers.ICMPv6{TypeCode: layers.CreateICMPv6TypeCode(message, 0)}, body)
}

func tagged(frame []byte, tags ...byte) []byte {
	return slices.Insert(frame, ether.TypeOffset, tags...)
}

func bindingOf(frame []byte) (binding inet.Binding) {
	if len(frame) < ether.HeaderLen || !inet.IsResolution(frame) {
		return binding
	}
	if read, found := inet.ReadBinding(frame); found {
		return read
	}
	return binding
}

func TestTheBindingsOfFrames(t *testing.T) {
	target := net.ParseIP("2001:db8::9")
	ask := &layers.ICMPv6NeighborSolicitation{TargetAddress: target}
	forOther := &layers.ICMPv6NeighborAdvertisement{TargetAddress: target, Options: layers.ICMPv6Options{{Type: layers.ICMPv6OptTargetAddress, Data: other.Append(nil)}}}
	has := func(station ether.Addr, ip string) inet.Binding {
		return inet.Binding{Station: station, IP: netip.MustParseAddr(ip)}
	}
	for name, c := range map[string]struct {
		frame []byte
		want  inet.Binding
	}{
		"ARP":                  {arp(sender, "192.0.2.1"), has(sender, "192.0.2.1")},
		"ARP for another":      {arp(other, "169.254.0.1"), has(other, "169.254.0.1")},
		"ARP in a VLAN":        {tagged(arp(sender, "192.0.2.1"), 0x81, 0, 0, 10), has(sender, "192.0.2.1")},
		"a customer's ARP":     {frame: tagged(arp(sender, "192.0.2.1"), 0x81, 0, 0, 10, 0x81, 0, 0, 20)},
		"ARP's probe":          {frame: arp(sender, "0.0.0.0")},
		"ARP for a group":      {frame: arp(ether.Broadcast, "192.0.2.1")},
		"solicitation":         {discovery("fe80::1", 255, 135, ask), has(sender, "fe80::1")},
		"check for duplicates": {discovery("::", 255, 135, ask), has(sender, "2001:db8::9")},
		"advertisement":        {discovery("fe80::1", 255, 136, &layers.ICMPv6NeighborAdvertisement{TargetAddress: target}), has(sender, "2001:db8::9")},
		"one for another":      {discovery("fe80::1", 255, 136, forOther), has(other, "2001:db8::9")},
		"a router's":           {discovery("fe80::1", 255, 134, &layers.ICMPv6RouterAdvertisement{}), has(sender, "fe80::1")},
		"one that was routed":  {frame: discovery("fe80::1", 254, 135, ask)},
		"an echo":              {frame: discovery("2001:db8::1", 255, 128, &layers.ICMPv6Echo{})},
	} {
		if got := bindingOf(c.frame); got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func FuzzBinding(f *testing.F) {
	f.Add(arp(sender, "192.0.2.1"))
	f.Add(discovery("::", 255, 136, &layers.ICMPv6NeighborAdvertisement{TargetAddress: net.ParseIP("2001:db8::9")}))
	f.Fuzz(func(t *testing.T, frame []byte) {
		for length := range len(frame) + 1 {
			if binding := bindingOf(frame[:length:length]); binding.IP.IsMulticast() || binding.Station.IsGroup() {
				t.Errorf("%x binds %v", frame[:length], binding)
			}
		}
	})
}
