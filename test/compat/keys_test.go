package compat

import (
	"fmt"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"bridged/internal/api"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
)

// Every release has read key files in these forms. Two daemons join only if both find the same key in one.
func TestKeyFilesGiveTheSameKey(t *testing.T) {
	t.Parallel()
	const key = "bm90IGEgc2VjcmV0LCBidXQgbG9uZyBlbm91Z2g="
	encoded := func(e encoding.Encoding) string {
		content, err := e.NewEncoder().String(key + "\r\n")
		if err != nil {
			t.Fatal(err)
		}
		return content
	}
	for name, content := range map[string]string{
		"no line end":           key,
		"two keys and spaces":   "\n  " + key + "\t\nthe key that comes next\n",
		"a passphrase with #":   "#" + key + "\n",
		"binary":                "\x00\x9f\xff " + key + "\n",
		"Latin-1":               "caf\xe9 " + key + "\n",
		"UTF-8 with a mark":     encoded(unicode.UTF8BOM),
		"UTF-16 with a mark":    encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16 without a mark": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32":                encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := labRig(t)
			plan := harness.Settings(fmt.Sprintf("security.key_file = %q\n", r.write("key", content)))
			plan.Binaries = map[string]string{"b1": r.release.Binary}
			r.Launch(topology.Mesh(2), plan)
			for _, b := range r.Bridges {
				r.WaitPort(b.Daemon, "eth1", api.KindCore, api.StateForwarding)
			}
			r.EveryoneReaches(r.Hosts())
		})
	}
}
