package explain

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"bridged/internal/config/configfile"
)

// entries makes a [[port]] of each text: a name, and keys after semicolons.
func entries(ports ...string) string {
	var text strings.Builder
	for _, port := range ports {
		name, keys, _ := strings.Cut(port, "; ")
		fmt.Fprintf(&text, "[[port]]\nname = %q\n%s\n", name, strings.ReplaceAll(keys, "; ", "\n"))
	}
	return text.String()
}

func warningsOf(t *testing.T, text string) []Warning {
	t.Helper()
	s, err := configfile.Parse("f", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return Warnings(s)
}

func TestSettingsThatMisleadGetOneWarning(t *testing.T) {
	const core = `role = "core"`
	cases := map[string]string{
		entries("eth1,eth2"):                                     `"eth1,eth2" (f:2) is taken as one name, not as a list each port`,
		entries("eth1;eth2"):                                     "not as a list",
		entries("eth{1..4}"):                                     "not as a list",
		entries("eth*,wlan*"):                                    "not as a list",
		entries(`eth*; mirror = "eth1,eth2"`, "eth3"):            `in the mirror of eth* (f:3) is taken as one name, not as a list write a list`,
		entries(`eth3; mirror = "eht1"`, "eth1"):                 `"eht1" in the mirror of eth3 (f:3) is not among the ports`,
		entries("eth1; " + core + "; pvid = 10; tagged = 20"):    "eth1 ignores its pvid, tagged (f:4): a core link",
		entries("eth*; "+core, "eth1; pvid = 10"):                "eth1 ignores its pvid (f:6)",
		entries("eth1; pvid = 10", "eth*; "+core):                "eth1 ignores its pvid (f:3)",
		entries(`wlan0; medium = "shared"; pvid = 10`):           "wlan0 ignores its pvid",
		entries(`eth1; mirror = "e*"; tagged = 10`):              "ignores its tagged (f:4): a port with mirror",
		entries("eth1; bpdu_filter = true; bpdu_guard = true"):   "ignores its bpdu_guard (f:4): bpdu_filter",
		entries("eth1; "+core, "eth*; bpdu_filter = true"):       "eth1 ignores its role (f:3)",
		entries(`wlan0; medium = "shared"; role = "access"`):     "wlan0 ignores its medium (f:3)",
		entries(`wlan0; medium = "shared"; bpdu_guard = true`):   "wlan0 ignores its medium (f:3)",
		entries("eth*; "+core+"; pvid = 10", "eth1", "eth[2-3]"): "eth* ignores its pvid",
	}
	for _, key := range []string{"edge = true", "isolated = true", "hairpin = true", "learning = false", "learn_limit = 1", "flood_limit = 1", "pcp = 1", "loop_guard = true", "multicast_router = false"} {
		cases[entries("eth1; "+core+"; "+key)] = "ignores its " + strings.Fields(key)[0]
	}
	for _, key := range []string{`role = "access"`, `role = "guest"`, "bpdu_guard = true", "bpdu_filter = true", `mirror = "e*"`} {
		cases[entries("eth1; backup = true; "+key)] = "eth1 ignores its backup (f:3): backup is only for a link between two daemons"
	}
	cases["tap = \"br0\"\n"+entries("br0; backup = true")] = "br0 ignores its backup (f:4)"
	for text, want := range cases {
		if got := warningsOf(t, text); len(got) != 1 || !strings.Contains(got[0].Problem+" "+got[0].Cure, want) {
			t.Errorf("%q gives %+v, want %s", text, got, want)
		}
	}
}

func TestSoundSettingsGetNoWarning(t *testing.T) {
	const core = `role = "core"`
	for _, text := range []string{
		entries("eth[1,3-4]", "s1-eth1", "eth1.10"),
		entries("eth*; pvid = 10", "eth[12]; "+core, "eth3; "+core),
		entries("eth*; "+core+"; pvid = 10", `eth5; role = "access"`),
		entries("eth?; "+core, "eth*; pvid = 10"),
		entries("eth1; " + core + "; isolated = false; edge = false; cost = 5; rate = \"1G\"; root_guard = true"),
		entries("eth1; pvid = 10"),
		entries("eth1; backup = true", "eth2; backup = true; "+core, `eth3; backup = false; role = "access"`),
		entries(`wlan0; medium = "shared"; backup = false`, `wlan1; medium = "shared"; backup = true`),
		entries("eth*; backup = true", `eth1; role = "access"`),
		entries("eth*; bpdu_guard = true", "eth1; bpdu_filter = true"),
		"tap = \"br0\"\n" + entries("eth*", `eth3; mirror = ["eth1", "br0", "vnet*"]`),
	} {
		if got := warningsOf(t, text); len(got) > 0 {
			t.Errorf("%q gives %+v", text, got)
		}
	}
	files, _ := filepath.Glob("../../../configs/*.toml")
	for _, file := range files {
		if s, err := configfile.Load(file); err != nil || len(Warnings(s)) > 0 {
			t.Errorf("%s has a warning, or the error %v", file, err)
		}
	}
}
