package vm

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"bridged/test/harness"
)

// payload is the folder that becomes /work in every guest.
var payload string

// fillPayload builds the programs and packages, and copies the files that tests read.
var fillPayload = sync.OnceValue(func() error {
	_, err := command("sh", "-ec", `
		export CGO_ENABLED=0 GOOS=linux GOARCH=amd64
		cd ../..
		cp -a --parents deploy docs configs Makefile README.md CHANGELOG.md LICENSE internal/planning/topology/testdata test/vm/files "$1"
		mkdir "$1/test/netns" "$1/test/vm/guest"
		cp "$2" "$1/bridged"
		mkdir "$1/bin"
		ln "$1/bridged" "$1/bin"
		go test -c -ldflags=-s -o "$1" ./test/netns ./test/vm/guest
		for version in 1.0.0 1.0.1; do
			DIST=$1 ARCHITECTURES=amd64 FORMATS=deb deploy/package/build $version
		done
		rm "$1/bridged-linux-amd64"`, "sh", payload, harness.Binary)
	return err
})

// workDisk writes a disk with the payload and the job that guest-init reads.
func (j job) workDisk(dir string) (string, error) {
	folder := filepath.Join(dir, "work")
	disk := folder + ".img"
	if _, err := command("cp", "-al", payload, folder); err != nil {
		return "", err
	}
	var text strings.Builder
	for name, value := range map[string]string{
		"folder":                j.folder,
		"program":               filepath.Base(j.folder) + ".test",
		"tests":                 j.tests,
		"tests_without_cache":   j.testsWithoutCache,
		"before_systemd":        j.beforeSystemd,
		"export CI":             os.Getenv("CI"),
		"export BRIDGED_SLOW":   "1",
		"export BRIDGED_GUEST":  "1",
		"export BRIDGED_BINARY": "/work/bridged",
	} {
		fmt.Fprintf(&text, "%s='%s'\n", name, strings.ReplaceAll(value, "'", `'\''`))
	}
	writeErr := os.WriteFile(filepath.Join(folder, "job"), []byte(text.String()), 0o644)
	_, err := command("mke2fs", "-q", "-t", "ext4", "-O", "^has_journal", "-L", "work", "-d", folder, disk, "256M")
	return disk, errors.Join(writeErr, err)
}
