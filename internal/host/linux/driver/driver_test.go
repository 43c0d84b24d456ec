package driver

import (
	"fmt"
	"strings"
	"testing"
)

func TestHalfDuplexIsBelievedWhereItCanBe(t *testing.T) {
	for _, test := range []struct {
		driver string
		speed  int
		want   bool
	}{{"e1000e", 100, true}, {"", 10, true}, {"cdc_ncm", 2500, false}, {"cdc_ether", 100, false}, {"r8152", 2500, false}} {
		if got := (Driver{Name: test.driver}).isHalfDuplex(test.speed); got != test.want {
			t.Errorf("%+v: %v", test, got)
		}
	}
}

func TestEachDriverLosesOnlyTheOffloadsThatHarmIt(t *testing.T) {
	for name, want := range map[string]string{
		"igb":             "",
		"thunderbolt-net": "tx-checksum-ipv4 tx-checksum-ipv6 tx-checksum-ip-generic",
		"mlx5_core":       "rx-vlan-hw-parse",
	} {
		set := Driver{Name: name}.HarmfulOffloads()
		var off []string
		for bit, feature := range offloadNames {
			if set&(1<<bit) != 0 {
				off = append(off, feature)
			}
		}
		if got := strings.Join(off, " "); got != strings.TrimSpace("rx-lro rx-fcs rx-all rx-gro-list "+want) {
			t.Errorf("%s loses %s", name, got)
		}
	}
}

func TestANICWithASwitchIDIsNoSwitchChip(t *testing.T) {
	for _, test := range []struct {
		driver Driver
		want   bool
	}{
		{Driver{Name: "ice"}, true},
		{Driver{Name: "mlx5_core", portName: "p1"}, true},
		{Driver{Name: "bnxt_en", portName: "p0s1"}, true},
		{Driver{Name: "ice", portName: "pf0vf3"}, false},
		{Driver{Name: "mlx5_core", portName: "p0", hasVFs: true}, false},
		{Driver{Name: "mlxsw_spectrum", portName: "p7"}, false},
	} {
		if got := test.driver.isPlainNIC(); got != test.want {
			t.Errorf("%+v: %v", test.driver, got)
		}
	}
}

func TestWhatADriverKeepsIsNamedWithItsCure(t *testing.T) {
	for _, test := range []struct {
		driver Driver
		cure   string
	}{
		{Driver{}, ""},
		{Driver{flags: map[string]bool{"disable-fw-lldp": false}}, "--set-priv-flags eth1 disable-fw-lldp on"},
		{Driver{flags: map[string]bool{"disable-fw-lldp": true}}, ""},
		{Driver{flags: map[string]bool{"fw-lldp-agent": true}}, "--set-priv-flags eth1 fw-lldp-agent off"},
		{Driver{flags: map[string]bool{"fw-lldp-agent": false}}, ""},
		{Driver{parent: &physicalFunction{name: "ens1", vf: 3}}, "ip link set ens1 vf 3 trust on spoofchk off"},
		{Driver{parent: &physicalFunction{name: "ens1", trusts: true, checksSource: true}}, "spoofchk off"},
		{Driver{parent: &physicalFunction{name: "ens1", trusts: true}}, ""},
	} {
		found := test.driver.Shortfalls("eth1")
		if (len(found) == 0) != (test.cure == "") || !strings.Contains(fmt.Sprint(found), test.cure) {
			t.Errorf("%+v: %v", test.driver, found)
		}
	}
}
