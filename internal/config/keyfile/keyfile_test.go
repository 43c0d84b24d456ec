package keyfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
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

func TestKeyFiles(t *testing.T) {
	for content, want := range map[string]string{"one": `["one"]`, "\ufeff one \r\n\r\ntwo\r\n": `["one" "two"]`, "\x01\n\xfe": `["\x01\n\xfe"]`} {
		if got := fmt.Sprintf("%q", splitKeys([]byte(content))); got != want {
			t.Errorf("%q gives %s", content, got)
		}
	}
}

func TestWeakAndExposedKeysGetAWarning(t *testing.T) {
	const sound = "3kF9xLq2Zr7mJx1u8cT\n"
	for _, test := range []struct {
		content string
		mode    os.FileMode
		want    string
	}{
		{sound, 0o640, ""},
		{sound + "short", 0o600, "holds a key of fewer than 16 bytes, which can be guessed"},
		{"short", 0o604, "is open to every user of this machine"},
	} {
		file := filepath.Join(t.TempDir(), "key")
		if err := errors.Join(os.WriteFile(file, []byte(test.content), 0o600), os.Chmod(file, test.mode)); err != nil {
			t.Fatal(err)
		}
		if _, warning, err := Read(file); warning != test.want || err != nil {
			t.Errorf("%q of mode %o gives %q and %v", test.content, test.mode, warning, err)
		}
	}
}
