package hint_test

import (
	"fmt"
	"strings"
	"testing"

	"bridged/internal/config/configfile"
	"bridged/internal/config/hint"
)

func TestEveryPhraseNamesAKeyAndCanBeReached(t *testing.T) { hint.CheckPhrases(t, configfile.Schema) }

func wantRefusals(t *testing.T, start string, cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		if _, err := configfile.Parse("f", []byte(start+text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%q gives %v, want %s", text, err, want)
		}
	}
}

func TestOtherToolsWordsLeadToThePortsKey(t *testing.T) {
	for key, words := range map[string]string{
		"pvid":             "untagged vlan tag native_vlan access-vlan bridge-access bridge-pvid PVID EgressUntagged pvdi",
		"tagged":           "trunks vlans bridge-vids allowed_vlans taged",
		"edge":             "portfast spanning-tree-portfast rstp-port-admin-edge mstpctl-portadminedge portfsat",
		"cost":             "path-cost rstp-path-cost bridge_pathcost Cost",
		"bpdu_guard":       "guard bpduguard bpdu-guard bpdu_guadr",
		"root_guard":       "root_block",
		"priority":         "port-priority bridge_portprio",
		"isolated":         "protected",
		"backup":           "standby fallback back-up bakcup Backup",
		"disabled":         "shutdown",
		"mtu":              "MTUBytes mtu_request",
		"multicast_router": "mcast_router MulticastRouter",
	} {
		for word := range strings.FieldsSeq(words) {
			want := fmt.Sprintf("did you mean %q?", key)
			wantRefusals(t, onePort, map[string]string{word + " = 10": want})
			if _, err := configfile.ParsePort("eth1", map[string]string{word: "10"}); !strings.Contains(fmt.Sprint(err), want) {
				t.Errorf("the command with %s gives %v, want %s", word, err, want)
			}
		}
	}
}

func TestOtherToolsWordsAndTablesAreExplained(t *testing.T) {
	wantRefusals(t, "", map[string]string{
		`ports = ["eth1", "eth2"]`:        `a line [[port]]`,
		`port = "eth1"`:                   `a line [[port]]`,
		`bridge_ports = "eth1"`:           `a line [[port]]`,
		`vlan = 10`:                       `"pvid" under [[port]]?`,
		`bridge_fd = 4`:                   `"forward_delay"?`,
		`MaxAgeSec = 6`:                   `"max_age"?`,
		`mac-aging-time = 60`:             `"ageing_time" under [fdb]?`,
		`mcast_snooping_enable = true`:    `"multicast_snooping" under [forwarding]?`,
		`stp = false`:                     "always on",
		`address = "192.0.2.1/24"`:        "sets no IP addresses",
		"[fdb]\npriority = 0":             `"priority", above the first table?`,
		"[[static]]\nmac = 1":             `"address"?`,
		"[[reservation]]\npriority = 1":   `"pcp"?`,
		onePort + "priority = 4096":       "the bridge's own priority stands above the first table",
		onePort + "enabled = false":       "unless it has disabled = true",
		onePort + `backup_port = "eth2"`:  "raise the cost of an uplink",
		onePort + `backup = "eth2"`:       "true or false",
		onePort + `mode = "trunk"`:        "no VLAN mode",
		onePort + `role = "trunk"`:        "a trunk is a port with tagged",
		onePort + `pvid = [10, 20]`:       "the others go in tagged",
		"[[port]]\nname = [\"a\", \"b\"]": "its own entry",
		"[[ports]]":                       `a line [[port]]`,
		"[port.eth1]":                     `a line [[port]]`,
		"[port]\n[port]":                  "write [[port]] above each entry",
		onePort + `name = "eth2"`:         "start a further entry with [[port]]",
		"[Bridge]":                        "above the first table",
		"[[vlan]]":                        "VLANs are not declared",
		"[[Statics]]":                     "Write [[static]]",
		"[eth1]":                          "the tables are [core], ",
	})
}

func TestAStrangeWordGetsNoGuess(t *testing.T) {
	for word := range strings.FieldsSeq("host colour fastleave neigh_suppress learning_sync state lldp type ttl x") {
		wantRefusals(t, onePort, map[string]string{word + " = 1": "; the keys here are backup, bias, "})
	}
}

func TestALineThatIsNotTOMLGetsItsSpelling(t *testing.T) {
	wantRefusals(t, onePort, map[string]string{
		"edge = True":                      "write edge = true",
		"edge = yes # hosts":               "write edge = true",
		"learning = off":                   "write learning = false",
		"edge = auto":                      `write edge = "auto"`,
		`hairpin = "on"`:                   "did you mean true?",
		"edge = 0":                         "did you mean false?",
		"tagged = [10, 30-40]":             `write tagged = [10, "30-40"]`,
		"tagged = 10,20":                   `write tagged = [10, 20]`,
		"tagged = all":                     `write tagged = "all"`,
		"tagged = [\n10,\n30-40,\n]":       "the list that starts in line 3",
		"tagged = [10\nedge = true":        "the list that starts in line 3",
		"pvid = 010":                       "write pvid = 10",
		"pvid = 10;":                       "write pvid = 10",
		"pvid = ten":                       "use a whole number from 1 to 4094",
		"pvid =":                           "it has no value",
		"pvid = 10 // desks":               "a comment starts with #",
		"; desks":                          "a comment starts with #",
		"rate = 100 Mbit/s":                `write rate = "100 Mbit/s"`,
		"mirror = eth2,eth3":               `write mirror = ["eth2", "eth3"]`,
		"description = “rack 3”":           `write description = "rack 3"`,
		`description = "rack 3`:            `write description = "rack 3"`,
		"description = no":                 `write description = "no"`,
		"portfast":                         `KEY = VALUE; did you mean "edge"?`,
		"portfast = yes":                   `did you mean "edge"?`,
		"switchport access vlan 10":        `did you mean "pvid"?`,
		"switchport trunk allowed vlan 10": `did you mean "tagged"?`,
		"spanning-tree guard root":         `did you mean "root_guard"?`,
		"path-cost: 10":                    `did you mean "cost"?`,
		"bpdu guard = true":                `did you mean "bpdu_guard"?`,
	})
	wantRefusals(t, "", map[string]string{
		"metrics = off":                 `write metrics = "off"`,
		"id = 02:00:5e:10:00:01":        `write id = "02:00:5e:10:00:01"`,
		"core.hello_interval = 50ms":    `write core.hello_interval = "50ms"`,
		"[fdb]\nageing_time = 5min":     `write ageing_time = "5min"`,
		"[[port]]\nname = eth[1-3]":     `write name = "eth[1-3]"`,
		"[[port]]\nname = eth1,eth2":    "its own entry",
		"[security]\nkey_file = /k/key": `write key_file = "/k/key"`,
	})
}

func TestAListThatCannotBeANameIsExplained(t *testing.T) {
	wantRefusals(t, "", map[string]string{
		`port = [{name = "eth1, eth2"}]`:                           "not as a list; each port or pattern has its own entry",
		`port = [{name = "eth1 eth2"}]`:                            "not as a list; each port or pattern has its own entry",
		`port = [{name = "enp1s0f0,enp1s0f1"}]`:                    "not as a list; each port or pattern has its own entry",
		`port = [{name = "eth3", mirror = "eth1, eth2"}]`:          "not as a list; write a list",
		`port = [{name = "eth3", mirror = ["enp1s0f0,enp1s0f1"]}]`: "not as a list; write a list",
	})
}

const onePort = "[[port]]\nname = \"eth1\"\n"
