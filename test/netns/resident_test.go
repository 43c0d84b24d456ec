package netns

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"bridged/internal/demo/labnet"
	"bridged/internal/demo/userns"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

func TestTheDaemonsCodeAndMemoryAreLocked(t *testing.T) {
	r := sharedRig(t)
	if userns.Inside() {
		harness.Skip(t, "only the real root can lock memory without a limit")
	}
	r.Launch(topology.Mesh(1), testbed.Plan{})
	d := r.Bridges[0].Daemon
	r.says(d, "show status", "Memory locked")
	maps := string(try(os.ReadFile(fmt.Sprintf("/proc/%d/smaps", d.PID()))).In(r))
	code := regexp.MustCompile(`(?s) r-xp .*?Size: +(\d+).*?Rss: +(\d+).*?VmFlags:([^\n]*)`).FindStringSubmatch(maps)
	if code[1] != code[2] || !strings.Contains(code[3], " lo") {
		t.Errorf("of %s KiB of code %s are resident, with the flags%s", code[1], code[2], code[3])
	}
	for _, flags := range regexp.MustCompile(`VmFlags: rd wr mr mw me [^\n]*ac[^\n]*`).FindAllString(maps, -1) {
		if !strings.Contains(flags, " lo") {
			t.Errorf("some data is not locked: %s", flags)
		}
	}
}

func TestAServiceThatCannotLockItsMemoryRunsAndSaysSo(t *testing.T) {
	r := sharedRig(t, "setpriv", "prlimit")
	r.Lay(topology.Mesh(1), testbed.Plan{})
	box, socket := r.Bridges[0].Box, filepath.Join(r.Dir, "socket")
	try(box.Start([]string{"NOTIFY_SOCKET=" + filepath.Join(r.Dir, "notify")}, "prlimit", "--memlock=65536", "setpriv", "--bounding-set=-ipc_lock", "--inh-caps=-ipc_lock",
		harness.Binary, "run", "--socket", socket, labnet.HostPort)).In(r)
	until(r, "a note", func() (string, bool) {
		status, _ := box.Run(harness.Binary, "show", "status", "--socket", socket)
		return status, len(harness.Lacking(status, "Memory not locked", "limited to 64 KiB", "LimitMEMLOCK=infinity")) == 0
	})
}
