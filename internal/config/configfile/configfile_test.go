package configfile

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"bridged/internal/config"
	"bridged/internal/config/tomldoc"
)

func write(t *testing.T, name, content string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(file, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return file
}

// resolved gives all that the daemon would see of a file.
func resolved(t *testing.T, content string) string {
	t.Helper()
	s, err := Load(write(t, "f.toml", content))
	if err != nil {
		t.Fatalf("%q: %v", content, err)
	}
	port, _ := s.Port("eth1")
	s.PortRules = nil
	s.Origins = config.Origins{}
	return fmt.Sprintf("%+v %+v", *s, port)
}

func TestShippedFilesAreValid(t *testing.T) {
	files, _ := filepath.Glob("../../../configs/*.toml")
	for _, file := range files {
		if _, err := Load(file); err != nil {
			t.Error(err)
		}
	}
	if len(files) < 4 {
		t.Errorf("found only %v", files)
	}
}

func TestTheReferenceHasEveryKeyAndTheDefaults(t *testing.T) {
	text, err := os.ReadFile("../../../configs/reference.toml")
	if err != nil {
		t.Fatal(err)
	}
	if got, want := resolved(t, string(text)), resolved(t, ""); got != want {
		t.Errorf("the reference gives\n%s\nand an empty file\n%s", got, want)
	}
	all := regexp.MustCompile(`(?m)^# (\[\[|\w+ = )`).ReplaceAll(text, []byte("$1"))
	sections, err := tomldoc.Read(all)
	if _, parseErr := Parse("reference", all); err != nil || parseErr != nil {
		t.Fatal(err, parseErr)
	}
	for _, s := range sections {
		for _, key := range Schema[s.Name].Keys {
			if s.Find(key) == nil {
				t.Errorf("%s is missing", tomldoc.Qualified(s.Name, key))
			}
		}
	}
	if len(sections) != len(Schema) {
		t.Errorf("%d of %d tables are there", len(sections), len(Schema))
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "name = \"räck\"\nid = \"02:00:5e:ab:00:01\"\n[[port]]\nname = \"eth*\"\nrate = \"1000mbit\"\ntagged = [20, \"21-23\"]\n"
	want := resolved(t, clean)
	variants := []string{"\ufeff" + clean, strings.ReplaceAll(clean, "\n", "\r\n"), strings.TrimSpace(clean),
		`name = "räck"` + "\nid = '02:00:5e:ab:00:01'\nport = [{name = \"eth1\", rate = 1_000_000_000, tagged = \"20, 21 - 23\"}]"}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		wide, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(variants[1])
		variants = append(variants, wide)
	}
	for _, spelling := range []string{"02-00-5E-AB-00-01", "0200.5eAB.0001"} {
		variants = append(variants, strings.Replace(clean, "02:00:5e:ab:00:01", spelling, 1))
	}
	for _, spelling := range []string{"1000M", "1 Gbit", "1Gbps", "1.0 Gb/s", "1000000 kbit/s"} {
		variants = append(variants, strings.Replace(clean, "1000mbit", spelling, 1))
	}
	for _, variant := range variants {
		if got := resolved(t, variant); got != want {
			t.Errorf("%q gives\n%s\nwant\n%s", variant, got, want)
		}
	}
}

func TestErrorsNameLineKeyAndCure(t *testing.T) {
	const port = "[[port]]\nname = \"eth1\"\n"
	for text, want := range map[string]string{
		"\n\npriorty = 0":                                 `f.toml:3: unknown key "priorty"; did you mean "priority"?`,
		"#\x00\n\x00":                                     "f.toml:1: this line is not UTF-8",
		"tree_hops = 1":                                   `did you mean "tree_hops" under [forwarding]?`,
		port + "max_age = 40":                             `f.toml:3: unknown key "port.max_age"; did you mean "max_age", above the first table?`,
		"[forwardng]":                                     `did you mean "forwarding"?`,
		"[port]\nname = \"eth1\"":                         "write [[port]]",
		"[[port]]\ncost = 1":                              "f.toml:1: [[port]] has no name",
		"priority = 100":                                  "priority: 100 is not allowed; use a multiple of 4096 from 0 to 61440",
		"priority = 0\npriority = 0":                      "f.toml:2:",
		"priority =\u00a00":                               "no-break space",
		"name = rack":                                     "f.toml:1: \"name = rack\" is not valid TOML",
		"#\nname = \"r\xe4ck\"":                           "f.toml:2: this line is not UTF-8",
		"max_age = 40\nforward_delay = 15":                "f.toml:2: forward_delay: 15s is too short for a max_age of 40s; use at least 21",
		"core.hello_interval = 100":                       "core.hello_interval: 100 is not allowed; use a time with its unit",
		"core.hello_misses = 20":                          "at most 1.5s",
		"forwarding.cross_link_factor = nan":              "from 0.001 to 1",
		"forwarding.tree_hops = [0, 0, 0, 0, 0, 0, 0, 1]": "PCP 7 would stay on the tree longer",
		`forwarding.link_local = ["01:80:c2:00:00:00"]`:   "an address from 01:80:c2:00:00:02",
		`id = "01:00:00:00:00:01"`:                        "unicast",
		`security.key_file = "nowhere"`:                   "f.toml:1: security.key_file: cannot read",
		port + `rate = "100 MB/s"`:                        "f.toml:3: port.rate: \"100 MB/s\" is not a rate in bits per second",
		port + `tagged = ["30-20"]`:                       "rising ranges",
		port + "role = \"core\"\nbpdu_guard = true":       "cannot go with",
		"[[port]]\nname = \"eth[1\"":                      "not a valid pattern",
	} {
		if _, err := Load(write(t, "f.toml", text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}

func TestLaterEntriesWinKeyByKey(t *testing.T) {
	s, err := Parse("f", []byte("max_age = 40\n[[port]]\nname = \"eth*\"\ncost = 5\npvid = 7\n[[port]]\nname = \"eth2\"\ncost = 6"))
	if err != nil {
		t.Fatal(err)
	}
	got, _ := s.Port("eth2")
	if _, named := s.Port("wlan0"); named || !reflect.DeepEqual(got, config.Port{Priority: 128, Cost: 6, PVID: 7}) || s.ForwardDelay != 21*time.Second {
		t.Errorf("got %+v and a forward delay of %v", got, s.ForwardDelay)
	}
}

func TestNamedPortsAreLimited(t *testing.T) {
	numbered := func(format string, count int) string {
		var text strings.Builder
		for i := range count {
			fmt.Fprintf(&text, "[[port]]\nname = \""+format+"\"\n", i)
		}
		return text.String()
	}
	full := numbered("eth%d", 1024)
	for text, want := range map[string]string{
		numbered("eth%d", 10_000):        "f:2050: port.name: eth1024 is one more than the 1024 ports",
		"tap = \"br0\"\n" + full:         "f:1: tap: br0 is one more",
		"tap = \"eth0\"\n" + full + full: "<nil>",
		numbered("eth%d.*", 2000):        "<nil>",
	} {
		if _, err := Parse("f", []byte(text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%.40q gives %v, want %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	files, _ := filepath.Glob("../../../configs/*.toml")
	for _, file := range files {
		text, _ := os.ReadFile(file)
		f.Add(regexp.MustCompile(`#.*`).ReplaceAllString(string(text), ""))
	}
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ReplaceAll(text, "key_file", "#") // would read files of this machine
		if _, err := Load(write(t, "f.toml", text)); err != nil && !regexp.MustCompile(`f\.toml:\d+: `).MatchString(err.Error()) {
			t.Errorf("the error has no line: %v", err)
		}
	})
}

func TestTheSettingsPageShowsTheReference(t *testing.T) {
	reference, referenceErr := os.ReadFile("../../../configs/reference.toml")
	page, pageErr := os.ReadFile("../../../docs/settings.md")
	if referenceErr != nil || pageErr != nil {
		t.Fatal(referenceErr, pageErr)
	}
	if !strings.Contains(string(page), "```toml\n"+string(reference)+"```") {
		t.Error("copy configs/reference.toml into docs/settings.md")
	}
}

func TestAKeyFileOfCommentsAloneIsRefused(t *testing.T) {
	for content, isRefused := range map[string]bool{
		"# put the key of the site here\n":                         true,
		"#put the key of rack 3 here\n":                            true,
		"# Schl\xfcssel f\xfcr Rack 3\n":                           true,
		"#TODO\n":                                                  true,
		"########################\n":                               true,
		"#3kF9xLq2Zr7mJx1u8cT\n#4kF9xLq2Zr7mJx1u8cT\n":             true,
		"-----BEGIN PRIVATE KEY-----\n-----END PRIVATE KEY-----\n": true,
		"#3kF9xLq2Zr7mJx1u8cT\n":                                   false,
		"# \x01\x02 random bytes \x03":                             false,
		"# rack 3\n3kF9xLq2Zr7mJx1u8cT\n":                          false,
	} {
		_, err := Parse("f", fmt.Appendf(nil, "security.key_file = %q", write(t, "key", content)))
		if (err != nil) != isRefused || isRefused && !strings.Contains(err.Error(), "nothing but a comment") {
			t.Errorf("%q gives %v", content, err)
		}
	}
}
