// Package guest holds the tests that need a machine to themselves: its drivers,
// its modules, its radios and its systemd. Package vm boots one and runs them.
package guest

import (
	"fmt"
	"os"
	"os/exec"
	"testing"

	"bridged/internal/demo/lab"
	"bridged/test/harness"
)

func TestMain(m *testing.M) {
	if os.Getenv("BRIDGED_GUEST") == "" {
		fmt.Println("skipped: these tests change the machine, and run only in the guest of make vm")
		return
	}
	if os.Getenv(hogVariable) != "" {
		grow()
	}
	os.Exit(harness.Main(m))
}

// rig carries the helpers that only this package needs.
type rig struct{ *harness.Rig }

func newRig(t *testing.T) *rig {
	t.Helper()
	return &rig{harness.New(t)}
}

func try[T any](value T, err error) harness.Result[T] { return harness.Try(value, err) }

func until[T any](r *rig, what string, look func() (T, bool)) T {
	r.Helper()
	return harness.Until(r.Rig, what, look)
}

// attempt runs a shell script in the guest's own namespace.
func attempt(script string) (string, error) {
	output, err := exec.Command("sh", "-ec", script).CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s: %w\n%s", script, err, output)
	}
	return string(output), err
}

func (r *rig) shell(script string) string {
	r.Helper()
	return try(attempt(script)).In(r)
}

// inSysfs runs a command among an interface's files, which show only in a mount of its own namespace.
func (r *rig) inSysfs(i lab.Interface, command string) string {
	r.Helper()
	script := fmt.Sprintf("mount -t sysfs sys /sys; cd /sys/class/net/%s; %s", i.Name, command)
	return try(i.Box.Run("unshare", "--mount", "sh", "-ec", script)).In(r)
}
