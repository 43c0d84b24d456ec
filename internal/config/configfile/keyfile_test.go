package configfile

import (
	"fmt"
	"strings"
	"testing"
)

func TestRemarksInAKeyFileAreNoKeys(t *testing.T) {
	for content, want := range map[string]string{
		"# the key of rack 3, since May\none\n":                         `["one"]`,
		"#old\n  # older\nnew\n#\n":                                     `["new"]`,
		"-----BEGIN PRIVATE KEY-----\none\n-----END PRIVATE KEY-----\n": `["one"]`,
		"one # two\n-three-\n":                                          `["one # two" "-three-"]`,
		"#passphrase\n":                                                 `["#passphrase"]`,
	} {
		if got := fmt.Sprintf("%q", splitKeys([]byte(content))); got != want {
			t.Errorf("%q gives %s, want %s", content, got, want)
		}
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
