package source

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"bridged/internal/config"
)

func TestAStartFallsBackOnTheLastGoodSettings(t *testing.T) {
	const good = "priority = 4096\n[security]\nkey_file = 'key'\n"
	for name, c := range map[string]struct {
		text     string
		losesKey bool
		note     string
	}{
		"a fault with a cure":  {text: "priorty = 0", note: `unknown key "priorty" | run bridged reload once that is mended (did you mean`},
		"a semicolon in it":    {text: "; desks", note: `"; desks" is not valid TOML: a comment starts with # | run bridged reload once that is mended.`},
		"the key file is lost": {text: good, losesKey: true, note: "no such file or directory | run bridged reload once that is mended (check the path"},
	} {
		folder := t.TempDir()
		write := func(file, text string) {
			if err := os.WriteFile(filepath.Join(folder, file), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		options := Options{File: filepath.Join(folder, "settings"), ApplyFlags: func(*config.Settings) error { return nil }}
		write("settings", good)
		write("key", strings.Repeat("secret", 8))
		first := New(options, filepath.Join(folder, "socket"))
		loaded, err := first.Load()
		if err != nil {
			t.Fatal(err)
		}
		first.Accept(loaded)

		write("settings", c.text)
		if c.losesKey {
			_ = os.Remove(filepath.Join(folder, "key")) // or else the test fails below
		}
		next := New(options, filepath.Join(folder, "socket"))
		lastGood, exist := next.FallBack(next.Load())
		if !exist || lastGood.Settings.Priority != 4096 || len(lastGood.Settings.Keys) != 1 {
			t.Fatalf("%s: the next start has %+v", name, lastGood)
		}
		next.Accept(lastGood)
		if notes := next.Notes(); len(notes) != 1 || !strings.Contains(fmt.Sprintf("%s | %s.", notes[0].Problem, notes[0].Cure), c.note) {
			t.Errorf("%s: the notes are %v", name, notes)
		}
	}
}
