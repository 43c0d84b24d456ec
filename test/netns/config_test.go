package netns

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

// placeIn gives the file and line of a text in a daemon's settings.
func (r *rig) placeIn(d *lab.Daemon, text string) string {
	r.Helper()
	before, _, isThere := strings.Cut(string(try(os.ReadFile(d.File)).In(r)), text)
	if !isThere {
		r.Fatalf("the settings lack %s", text)
	}
	return fmt.Sprintf("%s:%d", d.File, strings.Count(before, "\n")+1)
}

func TestShowConfigSaysWhereEachValueCameFrom(t *testing.T) {
	r := sharedRig(t)
	const key = "nobody-may-read-this-key"
	keyFile := filepath.Join(t.TempDir(), "key")
	r.OK(os.WriteFile(keyFile, []byte(key), 0o600))
	secured := fmt.Sprintf("security.key_file = %q\n", keyFile)
	r.Launch(topology.Mesh(2), testbed.Plan{Settings: map[string]string{
		"b1": secured + "name = \"overridden\"\nmax_age = 40\n" + harness.PortSettings("eth*", "pvid = 7") + harness.PortSettings("guest*", "bpdu_guard = true") +
			fmt.Sprintf("[[static]]\naddress = %q\nport = \"host\"\n", stranger),
		"b2": secured + harness.PortSettings("eth1", "cost = 77777"),
	}})
	b := r.Bridges[0]
	d := b.Daemon
	r.says(d, "port set host pvid=10")
	r.says(d, "show config",
		"name b1 --name", "hello_time 2s default", "max_age 40s "+r.placeIn(d, "max_age"), "forward_delay 21s default",
		fmt.Sprintf("security.key_file %s %s (1 key)", keyFile, r.placeIn(d, "security")),
		fmt.Sprintf("static %v on host %s", stranger, r.placeIn(d, "[[static]]")),
		"eth1 name eth1 command line", "host pvid 10 bridged port set", "guest* role access implied by bpdu_guard",
		"eth1 pvid 7 "+r.placeIn(d, "pvid = 7")+", for eth* (ignored while the port is a core link)")
	r.says(d, "show config eth1", "mtu 1500 default (the interface's own)", "the other end's 77777 holds", "hairpin false default")
	r.says(d, "show config guest5", "for guest* (not a port at present)", "bpdu_guard true "+r.placeIn(d, "bpdu_guard"))
	r.says(d, "show config wlan0", "wlan0 is not a port of this bridge")

	// The file on disk is not what is in effect until a reload.
	r.OK(d.Write("\n" + strings.Replace(b.Settings, "max_age = 40", "max_age = 30", 1)))
	r.says(d, "show config", "max_age 40s", "has changed since it was read")
	r.says(d, "reload")
	r.says(d, "show config", "max_age 30s "+r.placeIn(d, "max_age"), "host pvid 10 bridged port set")

	output := try(d.Command("show", "config", "--json")).In(r)
	var doc api.Config
	r.OK(json.Unmarshal([]byte(output), &doc))
	host := doc.Ports[slices.IndexFunc(doc.Ports, func(p api.PortConfig) bool { return p.Name == "host" })]
	pvid := api.Setting{Key: "pvid", Value: "10", Source: api.SourceCommand, From: "bridged port set"}
	if doc.File != d.File || doc.FileChanged || !host.IsPort || !slices.Contains(host.Settings, pvid) {
		t.Errorf("got %s", output)
	}
	text := try(d.Command("show", "config")).In(r)
	if strings.Contains(output+text, key) {
		t.Error("the key is printed")
	}
}

func TestSettingsThatMisleadAreNotesUntilTheyAreMended(t *testing.T) {
	r := sharedRig(t, "ip")
	r.Launch(topology.Mesh(1), testbed.Plan{})
	b := r.Bridges[0]
	d := b.Daemon
	r.OK(d.Reload(b.Settings + harness.PortSettings("host", `role = "core"; edge = "auto"; pvid = 10`) + harness.PortSettings("a*,b*", "")))
	r.WaitNote(d, "host ignores its pvid ("+r.placeIn(d, "pvid")+")")
	r.WaitNote(d, `"a*,b*" (`+r.placeIn(d, "a*,b*")+") is taken as one name")
	r.OK(d.Write(b.Settings + harness.PortSettings("a,b", "")))
	r.says(d, "reload", "no interface a,b, which is taken as one name, not as a list")

	// Linux allows that name.
	r.IP(b.Box, "link add a,b type veth peer name inside")
	r.says(d, "reload", "Reloaded.")
	r.WaitPorts(d, "a,b/1500 host/1500")
	r.WaitHealthy(d)
	r.says(d, "port set host role=core isolated=true")
	r.WaitNote(d, "host ignores its isolated (bridged port set)")
	r.says(d, "port set host role=")
	r.WaitHealthy(d)
}
