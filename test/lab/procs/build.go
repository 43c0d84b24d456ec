// Package procs builds the daemon under test, and measures and freezes a lab's processes.
package procs

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// Compile builds bridged from the source around the working directory into dir. It does not
// ask git, which refuses a checkout that another user owns.
func Compile(dir string, race bool) (binary string, err error) {
	binary = filepath.Join(dir, "bridged")
	cmd := exec.Command("go", "build", "-buildvcs=false", fmt.Sprint("-race=", race), "-o", binary, "bridged/cmd/bridged")
	if !race {
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	}
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build bridged: %w: %s", err, output)
	}
	return binary, nil
}
