package netns

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labnet"
	"bridged/internal/demo/userns"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

const unitFile = deploy + "package/bridged.service"

func TestSystemdAcceptsTheUnit(t *testing.T) {
	r := sharedRig(t, "systemd-analyze")
	unit := filepath.Join(t.TempDir(), "bridged.service")
	r.OK(os.WriteFile(unit, []byte(strings.ReplaceAll(string(try(os.ReadFile(unitFile)).In(r)), "/usr/bin/bridged", harness.Binary)), 0o644))
	if output, err := exec.CommandContext(t.Context(), "systemd-analyze", "verify", "--man=no", unit).CombinedOutput(); err != nil || strings.Contains(string(output), "bridged") {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestTheUnitsCapabilitiesSufficeAndSystemdIsKeptInformed(t *testing.T) {
	r := sharedRig(t, "setpriv")
	if userns.Inside() {
		harness.Skip(t, "only the real root can become another user")
	}
	r.Lay(topology.Mesh(1), testbed.Plan{})
	b, dir := r.Bridges[0], try(os.MkdirTemp("", "service")).In(r)
	defer os.RemoveAll(dir)
	second := r.AddHost(b, "second")
	systemd := try(net.ListenPacket("unixgram", dir+"/notify")).In(r)
	defer systemd.Close()
	r.OK(os.Chmod(dir, 0o777), os.Chmod(dir+"/notify", 0o777),
		os.WriteFile(dir+"/settings", []byte(harness.EdgePort(labnet.HostPort, "")+harness.EdgePort("second", "mtu = 1400")), 0o644))
	granted := regexp.MustCompile(`AmbientCapabilities=(.*)`).FindSubmatch(try(os.ReadFile(unitFile)).In(r))[1]
	only := "-all" + strings.NewReplacer("cap_", ",+", " ", "").Replace(strings.ToLower(string(granted)))
	daemon := try(b.Box.Start([]string{"NOTIFY_SOCKET=" + dir + "/notify", "WATCHDOG_USEC=300000"}, "setpriv", "--reuid=65534", "--regid=65534", "--clear-groups",
		"--no-new-privs", "--bounding-set="+only, "--inh-caps="+only, "--ambient-caps="+only, "--pdeathsig=KILL",
		harness.Binary, "run", "--config", dir+"/settings", "--socket", dir+"/socket")).In(r)
	hear := func(state string) {
		r.OK(systemd.SetReadDeadline(time.Now().Add(lab.Patience)))
		for message := make([]byte, 64); ; {
			if size, _, err := systemd.ReadFrom(message); err != nil {
				t.Fatalf("no %s: %v\n%s", state, err, daemon.Output())
			} else if strings.HasPrefix(string(message[:size]), state) {
				return
			}
		}
	}
	hear("EXTEND_TIMEOUT_USEC=")
	hear("READY=1")
	hear("WATCHDOG=1")
	r.Contains(string(try(os.ReadFile(fmt.Sprintf("/proc/%d/status", daemon.PID()))).In(r)), "Uid: 65534", "CapEff: 0000008000003000")
	r.Contains(try(b.Box.Run(harness.Binary, "show", "status", "--socket", dir+"/socket")).In(r), "Kernel cache on")
	r.OK(b.Host.Greet(second))
	try(b.Box.Run(harness.Binary, "reload", "--socket", dir+"/socket")).In(r)
	output, _ := b.Box.Run(harness.Binary, "run", "second", "--socket", dir+"/roots", "--metrics=off")
	r.Contains(output, "second is already a port of another bridged")
	r.Contains(try(b.Box.Run(harness.Binary, "cleanup")).In(r), "A running daemon keeps host, second")
	stopped := make(chan error)
	go func() { stopped <- daemon.Stop() }()
	hear("STOPPING=1")
	r.OK(<-stopped)
}
