// Package compat holds today's source to the promises of the last release.
// What it expects comes from that release's source, help and running daemon.
package compat

import (
	"context"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"bridged/internal/demo/lab"
	"bridged/test/harness"
)

func TestMain(m *testing.M) { os.Exit(harness.Main(m)) }

// rig has the two versions to compare.
type rig struct {
	*harness.Rig
	release, today harness.Version
}

// newRig has no lab, and so needs no privilege.
func newRig(t *testing.T) *rig {
	t.Helper()
	return &rig{Rig: &harness.Rig{T: t}, release: harness.LastRelease(t), today: harness.Today(t)}
}

func labRig(t *testing.T) *rig {
	t.Helper()
	r := newRig(t)
	r.Rig = harness.New(t)
	return r
}

func try[T any](value T, err error) harness.Result[T] { return harness.Try(value, err) }

// bridged runs a command to its end.
func (r *rig) bridged(v harness.Version, arguments ...string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(r.Context(), 2*lab.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, v.Binary, arguments...)
	// The race detector would sleep for a second at the end of each.
	cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	return harness.Output(cmd)
}

// releaseFiles lists the files under a folder of the release that have one of some extensions.
func (r *rig) releaseFiles(folder string, extensions ...string) (files []string) {
	r.Helper()
	r.OK(filepath.WalkDir(filepath.Join(r.release.Source, folder), func(file string, _ fs.DirEntry, err error) error {
		if slices.Contains(extensions, filepath.Ext(file)) {
			files = append(files, file)
		}
		return err
	}))
	if len(files) == 0 {
		r.Fatalf("the release has no %v files under %s", extensions, folder)
	}
	return files
}

// earlierFiles lists the files that releases before the last one shipped, and that must still open.
func (r *rig) earlierFiles(extensions ...string) (files []string) {
	r.Helper()
	for _, extension := range extensions {
		found := try(filepath.Glob("testdata/*/*" + extension)).In(r)
		if len(found) == 0 {
			r.Fatalf("testdata has no %s files", extension)
		}
		files = append(files, found...)
	}
	return files
}

// write makes a file that lasts as long as the test.
func (r *rig) write(name, content string) string {
	r.Helper()
	file := filepath.Join(r.TempDir(), name)
	r.OK(os.WriteFile(file, []byte(content), 0o600))
	return file
}
