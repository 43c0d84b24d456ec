package harness

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// lastRelease is the commit whose promises the source must keep. Change it at each release.
const lastRelease = "012f61b597e624957202a46858e95d1555f99378"

var errNoHistory = errors.New("a release cannot be built without git's history")

// Version is a source tree and the bridged that was built from it.
type Version struct{ Source, Binary string }

// releaseFolder is empty until a test asks for the last release, which is then built once for all.
var releaseFolder string

var builtRelease = sync.OnceValues(buildRelease)

// Today returns the version under test.
func Today(t *testing.T) Version {
	t.Helper()
	source, err := moduleRoot()
	if err != nil {
		t.Fatal(err)
	}
	return Version{Source: source, Binary: Binary}
}

// LastRelease builds the last release, and skips where the history lacks it.
func LastRelease(t *testing.T) Version {
	t.Helper()
	version, err := builtRelease()
	if errors.Is(err, errNoHistory) {
		Skip(t, "%v", err)
	}
	if err != nil {
		t.Fatal(err)
	}
	return version
}

// Go runs a subcommand of go, such as build or list, in the version's source.
func (v Version) Go(subcommand string, arguments ...string) ([]byte, error) {
	// The flags are the tests' own, from GOFLAGS. Any other would compile every library a second time.
	cmd := exec.Command("go", append([]string{subcommand, "-buildvcs=false"}, arguments...)...)
	cmd.Dir = v.Source
	cmd.Env = append(cmd.Environ(), "CGO_ENABLED=0", "GOWORK=off")
	return Output(cmd)
}

// Output returns what a command prints. What it says about a failure is in the error, on one line.
func Output(cmd *exec.Cmd) ([]byte, error) {
	var complaint strings.Builder
	cmd.Stderr = &complaint
	output, err := cmd.Output()
	if err != nil {
		return output, fmt.Errorf("%v: %w: %s", cmd, err, strings.Join(strings.Fields(complaint.String()), " "))
	}
	return output, nil
}

func buildRelease() (Version, error) {
	files, err := archive(lastRelease)
	if err != nil {
		return Version{}, err
	}
	releaseFolder, err = os.MkdirTemp("", "bridged-release-")
	if err != nil {
		return Version{}, err
	}
	version := Version{Source: filepath.Join(releaseFolder, "source"), Binary: filepath.Join(releaseFolder, "bridged")}
	if err := os.CopyFS(version.Source, files); err != nil {
		return Version{}, err
	}
	_, err = version.Go("build", "-o", version.Binary, "./cmd/bridged")
	return version, err
}

func removeRelease() {
	if releaseFolder != "" {
		_ = os.RemoveAll(releaseFolder)
	}
}

func archive(commit string) (*zip.Reader, error) {
	root, err := moduleRoot()
	if err != nil {
		return nil, err
	}
	if _, err := git(root, "cat-file", "-e", commit+"^{commit}"); err != nil {
		return nil, fmt.Errorf("%w: %w", errNoHistory, err)
	}
	packed, err := git(root, "archive", "--format=zip", "-0", commit)
	if err != nil {
		return nil, err
	}
	return zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
}

// git trusts this one checkout even if another user owns it, since its code is running already.
func git(root string, arguments ...string) ([]byte, error) {
	cmd := exec.Command("git", append([]string{"-c", "safe.directory=" + root}, arguments...)...)
	cmd.Dir = root
	return Output(cmd)
}

func moduleRoot() (string, error) {
	file, err := Output(exec.Command("go", "env", "GOMOD"))
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(filepath.Dir(strings.TrimSpace(string(file))))
}
