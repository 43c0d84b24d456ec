package nic

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/host/netdev"
)

func TestHalfDuplexIsBelievedWhereItCanBe(t *testing.T) {
	for _, test := range []struct {
		driver string
		speed  int
		want   bool
	}{{"e1000e", 100, true}, {"", 10, true}, {"cdc_ncm", 2500, false}, {"cdc_ether", 100, false}, {"r8152", 2500, false}} {
		if got := (driver{name: test.driver}).isHalfDuplex(test.speed); got != test.want {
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
		set := driver{name: name}.harmfulOffloads()
		var off []string
		for bit, feature := range offloadNames {
			if set&(1<<bit) != 0 {
				off = append(off, feature)
			}
		}
		if got := strings.Join(off, " "); got != strings.TrimSpace("rx-lro rx-fcs rx-all rx-gro-list "+want) {
			t.Errorf("%s loses %s", name, got)
		}
		// They must come back after a crash too.
		record := undoRecord{offloads: set, mtu: 1500, wasDown: true}
		if left := leftRecord([]filter{{slot: ingressFence, handle: record.handle(), isOurs: true}}); left != record {
			t.Errorf("%s: the fence remembers %+v", name, left)
		}
	}
}

// A veth stands in for the driver.
func TestChecksumOffloadIsOffWhileALongHeaderIsOurs(t *testing.T) {
	runtime.LockOSThread() // the thread ends with the test, and its namespace too
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		t.Skipf("no network namespace: %v", err)
	}
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	check(netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "thunderbolt0"}, PeerName: "far"}))
	prober, err := NewProber()
	check(err)
	defer prober.Close()
	isOn := func() bool {
		features, err := prober.ethtool.Features("thunderbolt0")
		check(err)
		return features["tx-checksum-ip-generic"]
	}
	found, err := prober.Inspect(IndexOf("thunderbolt0"))
	check(err)
	claim, err := prober.Take(&found, false)
	check(err)
	if !isOn() || claim.RefusesSuperFrames() {
		t.Error("an ordinary driver has lost its offloads")
	}
	claim.driver.name = "thunderbolt-net"
	_, err = claim.Maintain(&found, false, netdev.CachePrograms{})
	check(err)
	if isOn() || !claim.RefusesSuperFrames() {
		t.Error("the driver is left to finish frames")
	}
	check(claim.Release(false))
	if !isOn() {
		t.Error("the offload has not come back")
	}
}

func TestANICWithASwitchIDIsNoSwitchChip(t *testing.T) {
	for _, test := range []struct {
		driver driver
		want   bool
	}{
		{driver{name: "ice"}, true},
		{driver{name: "mlx5_core", portName: "p1"}, true},
		{driver{name: "bnxt_en", portName: "p0s1"}, true},
		{driver{name: "ice", portName: "pf0vf3"}, false},
		{driver{name: "mlx5_core", portName: "p0", hasVFs: true}, false},
		{driver{name: "mlxsw_spectrum", portName: "p7"}, false},
	} {
		if got := test.driver.isPlainNIC(); got != test.want {
			t.Errorf("%+v: %v", test.driver, got)
		}
	}
}

func TestWhatADriverKeepsIsNamedWithItsCure(t *testing.T) {
	for _, test := range []struct {
		driver driver
		cure   string
	}{
		{driver{}, ""},
		{driver{flags: map[string]bool{"disable-fw-lldp": false}}, "--set-priv-flags eth1 disable-fw-lldp on"},
		{driver{flags: map[string]bool{"disable-fw-lldp": true}}, ""},
		{driver{flags: map[string]bool{"fw-lldp-agent": true}}, "--set-priv-flags eth1 fw-lldp-agent off"},
		{driver{flags: map[string]bool{"fw-lldp-agent": false}}, ""},
		{driver{parent: &physicalFunction{name: "ens1", vf: 3}}, "ip link set ens1 vf 3 trust on spoofchk off"},
		{driver{parent: &physicalFunction{name: "ens1", trusts: true, checksSource: true}}, "spoofchk off"},
		{driver{parent: &physicalFunction{name: "ens1", trusts: true}}, ""},
	} {
		found := test.driver.shortfalls("eth1")
		if (len(found) == 0) != (test.cure == "") || !strings.Contains(fmt.Sprint(found), test.cure) {
			t.Errorf("%+v: %v", test.driver, found)
		}
	}
}
