package explain

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"bridged/internal/config"
	"bridged/internal/config/configfile"
	"bridged/internal/config/portedit"
	"bridged/internal/config/tomldoc"
	"bridged/internal/host/netdev"
)

func wantExplained(t *testing.T, list []Explained, wanted ...string) {
	t.Helper()
	var got []string
	for _, e := range list {
		got = append(got, fmt.Sprintf("%s=%s|%s|%s|%s", e.Key, e.Text, e.Place, e.Pattern, e.Remark))
	}
	for _, want := range wanted {
		if !slices.Contains(got, want) {
			t.Errorf("want %s in %q", want, got)
		}
	}
}

func TestTheBridgesValuesHaveTheirOrigins(t *testing.T) {
	s, err := configfile.Parse("f", []byte(`name = "unset"
priority = 0
reservation = [{from = "2:0:0:0:0:1", to = "2:0:0:0:0:2", rate = "1M"}]
port = [{name = "eth*"}]
[fdb]
capacity = 99
[[static]]
address = "2:0:0:0:0:1"
port = "eth1"`))
	if err != nil {
		t.Fatal(err)
	}
	for flag, text := range map[string]string{"priority": "4096", "kernel-cache": "false"} {
		if err := configfile.Override(s, flag, text); err != nil {
			t.Fatal(err)
		}
	}
	wantExplained(t, Bridge(s), "name=unset|f:1||", "tap=|default||", "priority=4096|--priority||", "forwarding.kernel_cache=false|--kernel-cache||",
		"fdb.capacity=99|f:6||", "static=02:00:00:00:00:01 on eth1|f:7||", "reservation=1mbit from 02:00:00:00:00:01 to 02:00:00:00:00:02|f:3||")
}

func TestAPortsValuesHaveTheirOrigins(t *testing.T) {
	s, err := configfile.Parse("f", []byte("tap = \"br0\"\n"+entries(`eth*; cost = 5; role = "core"`, "eth1; cost = 6; pvid = 7", "eth2; bpdu_filter = true", `wlan0; medium = "shared"`)))
	if err != nil {
		t.Fatal(err)
	}
	s, err = portedit.Edits{{Verb: portedit.Add, Name: "tap0", Keys: map[string]string{"mirror": "eth1"}}, {Verb: portedit.Remove, Name: "eth3"}}.Over(s)
	if err != nil {
		t.Fatal(err)
	}
	for name, wanted := range map[string][]string{
		"eth1":  {"name=eth1|f:7||", "cost=6|f:8||", "role=core|f:5|eth*|", "pvid=7|f:9||ignored: " + idleOnCore.cause, "mtu=|default||"},
		"eth2":  {"cost=5|f:4|eth*|", "role=access|implied by bpdu_filter||overrides core from f:5", "edge=true|implied by bpdu_filter||"},
		"eth3":  {"name=eth3|bridged port remove||"},
		"wlan0": {"role=core|implied by medium||"},
		"br0":   {"name=br0|f:1||", "role=access|implied by tap||", "edge=true|implied by tap||"},
		"tap0":  {"name=tap0|bridged port add||", "mirror=eth1|bridged port add or set||", "role=access|implied by mirror||"},
	} {
		wantExplained(t, Port(s, name, netdev.OtherKind, false), wanted...)
	}
}

func TestAGuestPortsDefaultsAreExplained(t *testing.T) {
	s, err := configfile.Parse("f", []byte(entries("vnet*; bpdu_guard = true", "vnet1; max_pcp = 3; pcp = 5")))
	if err != nil {
		t.Fatal(err)
	}
	wantExplained(t, Port(s, "vnet0", netdev.TAP, false), "role=guest|implied by the kind of interface||",
		"edge=true|implied by role||", "trunk=false|implied by role||", "max_pcp=0|implied by role||", "bpdu_guard=true|f:3|vnet*|")
	wantExplained(t, Port(s, "vnet1", netdev.TAP, false), "max_pcp=3|f:6||", "pcp=5|f:7||ignored: "+idleAboveMaxPCP.cause)
}

func TestBackupFollowsTheMediumUnlessItIsGiven(t *testing.T) {
	s, err := configfile.Parse("f", []byte(entries(`wlan*; medium = "shared"`, "wlan1; backup = false", "eth*", `eth1; role = "access"; backup = true`)))
	if err != nil {
		t.Fatal(err)
	}
	s, err = portedit.Edits{{Verb: portedit.Add, Name: "vpn0", Keys: map[string]string{"backup": "true"}}}.Over(s)
	if err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"eth0":  "backup=false|default||",
		"eth1":  "backup=true|f:13||ignored: " + idleOffCore.cause,
		"wlan0": "backup=true|implied by medium||",
		"wlan1": "backup=false|f:6||",
		"vpn0":  "backup=true|bridged port add or set||",
	} {
		wantExplained(t, Port(s, name, netdev.OtherKind, name == "vpn0"), want)
		if port, _ := s.Port(name); port.IsBackup() != strings.HasPrefix(want, "backup=true") {
			t.Errorf("%s: IsBackup is %v, beside %s", name, port.IsBackup(), want)
		}
	}
	wantExplained(t, Port(s, "vpn0", netdev.OtherKind, false), "backup=true|bridged port add or set||"+backupOffCore)
}

func TestEveryKeyIsDescribed(t *testing.T) {
	var want, got []string
	for table, known := range configfile.Schema {
		for _, key := range known.Keys {
			if !known.IsRepeated || table == "port" && key != "name" {
				want = append(want, tomldoc.Qualified(table, key))
			}
		}
	}
	for _, value := range Describe(config.Default()) {
		got = append(got, value.Key)
	}
	for _, value := range DescribePort(config.Port{}) {
		got = append(got, "port."+value.Key)
	}
	slices.Sort(want)
	slices.Sort(got)
	if !slices.Equal(got, want) {
		t.Errorf("described are\n%v\nof\n%v", got, want)
	}
}
