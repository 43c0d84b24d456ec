// Package lldp remembers how the device at the other end of a port has introduced itself (802.1AB).
package lldp

import (
	"cmp"
	"encoding/hex"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Listener keeps one device. Of several behind a port that is a switch, or else the last to speak.
type Listener struct {
	device  api.LLDP
	chassis string
	expires mono.Time
}

// Device is nil if none has spoken, or its TTL has run out.
func (l *Listener) Device(now mono.Time) *api.LLDP {
	if now >= l.expires {
		return nil
	}
	return new(l.device)
}

// Hear takes a frame, and ignores one that is damaged.
func (l *Listener) Hear(now mono.Time, frame []byte) {
	_, start := ether.Network(frame)
	packet := gopacket.NewPacket(frame[start:], layers.LayerTypeLinkLayerDiscovery, gopacket.NoCopy)
	head, isValid := packet.Layer(layers.LayerTypeLinkLayerDiscovery).(*layers.LinkLayerDiscovery)
	if !isValid {
		return
	}
	info, _ := packet.Layer(layers.LayerTypeLinkLayerDiscoveryInfo).(*layers.LinkLayerDiscoveryInfo)
	heard := Listener{
		device:  describe(head, cmp.Or(info, &layers.LinkLayerDiscoveryInfo{})),
		chassis: chassisName(head.ChassisID),
		expires: now.Add(time.Duration(head.TTL) * time.Second),
	}
	keepsSwitch := now < l.expires && l.device.IsSwitch && !heard.device.IsSwitch
	if heard.chassis == l.chassis || head.TTL > 0 && !keepsSwitch {
		*l = heard
	}
}

func describe(head *layers.LinkLayerDiscovery, info *layers.LinkLayerDiscoveryInfo) api.LLDP {
	device := api.LLDP{
		Name:            cmp.Or(text(info.SysName), chassisName(head.ChassisID)),
		Port:            portName(head.PortID),
		PortDescription: text(info.PortDescription),
		// A telephone calls itself a bridge for the socket in its back.
		IsSwitch: info.SysCapabilities.EnabledCap.Bridge && !info.SysCapabilities.SystemCap.Phone,
	}
	if family := info.MgmtAddress.Subtype; family == layers.IANAAddressFamilyIPV4 || family == layers.IANAAddressFamilyIPV6 {
		device.Address = addressName(info.MgmtAddress.Address)
	}
	return device
}

func chassisName(id layers.LLDPChassisID) string {
	return idName(id.ID, id.Subtype == layers.LLDPChassisIDSubTypeMACAddr, id.Subtype == layers.LLDPChassisIDSubTypeNetworkAddr)
}

func portName(id layers.LLDPPortID) string {
	return idName(id.ID, id.Subtype == layers.LLDPPortIDSubtypeMACAddr, id.Subtype == layers.LLDPPortIDSubtypeNetworkAddr)
}

func idName(id []byte, isMAC, isNetworkAddress bool) string {
	switch {
	case isMAC && len(id) == ether.AddrLen:
		return net.HardwareAddr(id).String()
	case isNetworkAddress && len(id) > 1:
		return addressName(id[1:]) // after the family
	default:
		return text(string(id))
	}
}

func addressName(raw []byte) string {
	if address, isIP := netip.AddrFromSlice(raw); isIP {
		return address.String()
	}
	return text(hex.EncodeToString(raw))
}

// text drops the NUL with which some makers end theirs.
func text(raw string) string {
	raw = strings.Trim(raw, " \x00")
	return wire.Printable(raw[:min(len(raw), wire.MaxName)])
}
