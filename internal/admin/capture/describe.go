package capture

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// Describe gives a frame as one line. Names maps bridge IDs to their names.
func Describe(captured netdev.Captured, names map[ether.Addr]string) string {
	frame := captured.Bytes
	if captured.Meaning != nil {
		return "aliased " + describeCarried(&captured.Meaning.Header, captured, names)
	}
	if !wire.IsOurs(frame) {
		return describeBare(frame)
	}
	if envelope, err := wire.ParseEnvelope(frame); err == nil {
		return describeMessage(&envelope)
	}
	var h wire.Header
	if _, err := h.Parse(frame); err != nil {
		return "bridged: " + err.Error()
	}
	return describeCarried(&h, captured, names)
}

func describeCarried(h *wire.Header, captured netdev.Captured, names map[ether.Addr]string) string {
	name := func(id ether.Addr) string { return cmp.Or(names[id], id.String()) }
	if h.Kind == wire.KindSounding {
		return h.Kind.String()
	}
	to := name(h.Egress)
	if h.Way == wire.WayFlood {
		to = "all"
	}
	line := fmt.Sprintf("%v %s > %s, %v, PCP %d", h.Kind, name(h.Ingress), to, h.Way, h.Class.PCP())
	if h.Class.VLAN() != 0 {
		line += fmt.Sprint(", VLAN ", h.Class.VLAN())
	}
	if h.Flags&wire.FlagPiece != 0 {
		line += fmt.Sprintf(", piece at %d of %d", h.Piece.Offset, h.Piece.Total)
	}
	if inner, _ := Inner(captured); inner != nil {
		line += " | " + describeBare(inner)
	}
	return line
}

func describeMessage(envelope *wire.Envelope) string {
	if envelope.Kind == wire.KindAliases {
		return describeAliases(envelope.Body)
	}
	if envelope.Kind != wire.KindHello {
		return envelope.Kind.String()
	}
	switch hello, err := wire.ParseHello(envelope.Body); {
	case err != nil:
		return "hello: " + err.Error()
	case hello.Hold == 0:
		return "goodbye from " + hello.Name
	case hello.Core:
		return fmt.Sprintf("hello from %s %s, %s", hello.Name, hello.PortName, describeBPDU(&hello.Link.BPDU))
	default:
		return fmt.Sprintf("hello from %s %s, which hears %d", hello.Name, hello.PortName, len(hello.Heard))
	}
}

func describeAliases(body []byte) string {
	news, err := wire.ParseAliasNews(body)
	if err != nil {
		return "aliases: " + err.Error()
	}
	var parts []string
	mention := func(count int, what string) {
		if count > 0 {
			parts = append(parts, fmt.Sprint(count, " ", what))
		}
	}
	mention(len(news.Offers), "offered")
	mention(len(news.Confirmed), "confirmed")
	mention(len(news.Withdrawn), "withdrawn")
	mention(len(news.Failed), "failed")
	if news.Ask != nil {
		mention(len(news.Ask.Numbers), "asked about")
	}
	if news.Answer != nil {
		mention(len(news.Answer.Counts), "counted")
	}
	return "aliases: " + cmp.Or(strings.Join(parts, ", "), "none")
}

func describeBPDU(b *wire.BPDU) string {
	if b.Type == wire.BPDUNotice {
		return "topology change notice"
	}
	role := [...]string{"802.1D", "alternate", "root", "designated"}[b.Flags.Role()>>2]
	return fmt.Sprintf("%s port, root %v at cost %d", role, b.Root, b.Cost)
}

func describeBare(frame []byte) string {
	if len(frame) < ether.HeaderLen {
		return "too short for Ethernet"
	}
	if bpdu, err := wire.ParseBPDU(frame); err == nil {
		return "BPDU, " + describeBPDU(&bpdu)
	}
	if probe, isProbe := wire.ParseLoopProbe(frame); isProbe {
		return fmt.Sprintf("loop probe from port number %d of %v, VLAN %d", probe.Port+1, probe.Origin, probe.VLAN)
	}
	line := fmt.Sprintf("%v > %v", ether.Source(frame), ether.Destination(frame))
	for _, layer := range gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.NoCopy).Layers() {
		switch l := layer.(type) {
		case *layers.Ethernet, *gopacket.Payload, *gopacket.DecodeFailure:
		case *layers.Dot1Q:
			line += fmt.Sprint(", tag ", l.VLANIdentifier)
		case gopacket.NetworkLayer:
			line += fmt.Sprintf(", %v > %v", l.NetworkFlow().Src(), l.NetworkFlow().Dst())
		case gopacket.TransportLayer:
			line += fmt.Sprintf(", %v %v > %v", l.LayerType(), l.TransportFlow().Src(), l.TransportFlow().Dst())
		default:
			line += fmt.Sprint(", ", l.LayerType())
		}
	}
	return line
}
