package config

import (
	"testing"

	"bridged/internal/host/netdev"
)

func TestWhichPortsAreGuestPortsByDefault(t *testing.T) {
	edge := func(p *Port) { p.Edge = Yes }
	role := func(role Role) func(*Port) {
		return func(p *Port) {
			p.Role = role
			p.HasRole = true
		}
	}
	for name, c := range map[string]struct {
		pattern string
		source  Source
		device  netdev.Device
		apply   func(*Port)
		want    Role
	}{
		"a pattern's TAP":          {"p*", FromFile, netdev.Device{Kind: netdev.TAP}, func(*Port) {}, RoleGuest},
		"an added TAP":             {"p0", FromCommand, netdev.Device{Kind: netdev.TAP}, func(*Port) {}, RoleGuest},
		"a TAP with BPDU guard":    {"p*", FromFlag, netdev.Device{Kind: netdev.TAP}, func(p *Port) { p.BPDUGuard = true }, RoleGuest},
		"a TAP with BPDU filter":   {"p*", FromFile, netdev.Device{Kind: netdev.TAP}, func(p *Port) { p.BPDUFilter = true }, RoleGuest},
		"a pattern's edge veth":    {"p*", FromFile, netdev.Device{Kind: netdev.Veth}, edge, RoleGuest},
		"a pattern's other veth":   {"p*", FromFile, netdev.Device{Kind: netdev.Veth}, func(*Port) {}, RoleAuto},
		"a pattern's edge NIC":     {"p*", FromFile, netdev.Device{}, edge, RoleAuto},
		"a TAP that a file names":  {"p0", FromFile, netdev.Device{Kind: netdev.TAP}, edge, RoleAuto},
		"a VPN's TAP":              {"p*", FromFile, netdev.Device{Kind: netdev.TAP}, role(RoleCore), RoleCore},
		"a TAP that is to be auto": {"p*", FromFile, netdev.Device{Kind: netdev.TAP}, role(RoleAuto), RoleAuto},
		"a TAP to a shared medium": {"p*", FromFile, netdev.Device{Kind: netdev.TAP}, func(p *Port) { p.Shared = true }, RoleCore},
		"a TAP that gets copies":   {"p*", FromFile, netdev.Device{Kind: netdev.TAP}, func(p *Port) { p.Mirror = []string{"p1"} }, RoleAccess},
		"the local port":           {"p*", FromFile, netdev.Device{Kind: netdev.TAP, Local: true}, func(*Port) {}, RoleAccess},
		"a NIC with the role":      {"p0", FromFile, netdev.Device{}, role(RoleGuest), RoleGuest},
	} {
		s := Settings{PortRules: []PortRule{{Pattern: c.pattern, Apply: c.apply, Origin: Origin{Source: c.source}}}}
		c.device.Name = "p0"
		if got := s.PortOn(c.device).Role; got != c.want {
			t.Errorf("%s has role %d, want %d", name, got, c.want)
		}
	}
}
