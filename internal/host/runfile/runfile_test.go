package runfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOnlyASoundDocumentOfThisBootIsRead(t *testing.T) {
	file := File[[]int]{Path: filepath.Join(t.TempDir(), "file"), Version: 1}
	if got, err := file.Read(); got != nil || err != nil {
		t.Fatalf("without a file: %v, %v", got, err)
	}
	if err := file.Write([]int{1, 2}); err != nil {
		t.Fatal(err)
	}
	written, err := os.ReadFile(file.Path)
	if err != nil {
		t.Fatal(err)
	}
	sound := string(written)
	for text, want := range map[string]string{
		sound: "[1 2] <nil>",
		strings.Replace(sound, "{", `{"later":true,`, 1):         "[1 2] <nil>",
		strings.Replace(sound, `"place":"`, `"place":"other`, 1): "[] <nil>",
		strings.Replace(sound, `"version":1`, `"version":2`, 1):  "[] FILE has version 2, and this release reads 1",
		strings.Replace(sound, "2]", `"x"]`, 1):                  "[] FILE is damaged",
		sound[:len(sound)/2]:                                     "[] FILE is damaged",
		"":                                                       "[] FILE is damaged",
		"{}":                                                     "[] FILE is damaged",
	} {
		if err := os.WriteFile(file.Path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := strings.ReplaceAll(fmt.Sprint(file.Read()), file.Path, "FILE"); got != want {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func TestAnotherUsersFileIsRefused(t *testing.T) {
	file := File[int]{Path: filepath.Join(t.TempDir(), "file"), Version: 1}
	if err := file.Write(1); err != nil {
		t.Fatal(err)
	}
	if err := os.Chown(file.Path, 12345, 12345); err != nil {
		t.Skip("only root can give a file away")
	}
	if got, err := file.Read(); got != 0 || !strings.Contains(fmt.Sprint(err), "belongs to another user") {
		t.Errorf("got %v, %v", got, err)
	}
}
