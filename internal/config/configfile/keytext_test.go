package configfile

import (
	"fmt"
	"testing"
)

// The expected keys are those that release 012f61b takes from these files.
func TestAKeyFileGivesTheSameKeysInEveryRelease(t *testing.T) {
	const both = `["ab" "cd"]`
	for content, want := range map[string]string{
		"\ufeff\ufeffab\r\r\ncd\x1a":                 both,
		"ab\rcd":                                     both,
		"a\x00b\x00\n\x00c\x00d\x00":                 both,
		"\x00a\x00b\x00\n\x00c\x00d":                 both,
		"\xff\xfea\x00b\x00\n\x00c\x00d\x00":         both,
		"\xfe\xff\x00a\x00b\x00\n\x00c\x00d":         both,
		"\xff\xfe\x00\x00a\x00\x00\x00b\x00\x00\x00": `["ab"]`,
		"\x00\x00\xfe\xff\x00\x00\x00a\x00\x00\x00b": `["ab"]`,
		"caf\xe9\ncd\n":                              `["caf\xe9\ncd\n"]`,
		"ab\x00\ncd":                                 `["ab\x00\ncd"]`,
		"\xff\xfe\x00\xd8a\x00":                      "[\"\ufffda\"]",
	} {
		if got := fmt.Sprintf("%q", splitKeys([]byte(content))); got != want {
			t.Errorf("%q gives %s, want %s", content, got, want)
		}
	}
}
