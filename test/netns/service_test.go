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

	"bridged/internal/lab"
	"bridged/internal/topology"
)

const unitFile = deploy + "package/bridged.service"

func TestSystemdAcceptsTheUnit(t *testing.T) {
	r := sharedRig(t, "systemd-analyze")
	unit := filepath.Join(t.TempDir(), "bridged.service")
	r.ok(os.WriteFile(unit, []byte(strings.ReplaceAll(string(try(os.ReadFile(unitFile)).in(r)), "/usr/bin/bridged", binaryPath)), 0o644))
	if output, err := exec.CommandContext(t.Context(), "systemd-analyze", "verify", "--man=no", unit).CombinedOutput(); err != nil || strings.Contains(string(output), "bridged") {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestTheUnitsCapabilitiesSufficeAndSystemdIsKeptInformed(t *testing.T) {
	r := sharedRig(t, "setpriv")
	if lab.InUserNamespace() {
		skip(t, "only the real root can become another user")
	}
	r.wire(topology.Mesh(1), lab.Plan{})
	b, dir := r.Bridges[0], try(os.MkdirTemp("", "service")).in(r)
	defer os.RemoveAll(dir)
	second := r.addHost(b, "second")
	systemd := try(net.ListenPacket("unixgram", dir+"/notify")).in(r)
	defer systemd.Close()
	r.ok(os.Chmod(dir, 0o777), os.Chmod(dir+"/notify", 0o777),
		os.WriteFile(dir+"/settings", []byte(edgePort(lab.HostPort, "")+edgePort("second", "mtu = 1400")), 0o644))
	granted := regexp.MustCompile(`AmbientCapabilities=(.*)`).FindSubmatch(try(os.ReadFile(unitFile)).in(r))[1]
	only := "-all" + strings.NewReplacer("cap_", ",+", " ", "").Replace(strings.ToLower(string(granted)))
	daemon := try(b.Box.Start([]string{"NOTIFY_SOCKET=" + dir + "/notify", "WATCHDOG_USEC=300000"}, "setpriv", "--reuid=65534", "--regid=65534", "--clear-groups",
		"--no-new-privs", "--bounding-set="+only, "--inh-caps="+only, "--ambient-caps="+only, "--pdeathsig=KILL",
		binaryPath, "run", "--config", dir+"/settings", "--socket", dir+"/socket")).in(r)
	hear := func(state string) {
		r.ok(systemd.SetReadDeadline(time.Now().Add(lab.Patience)))
		for message := make([]byte, 64); ; {
			if size, _, err := systemd.ReadFrom(message); err != nil {
				t.Fatalf("no %s: %v\n%s", state, err, daemon.Output())
			} else if string(message[:size]) == state {
				return
			}
		}
	}
	hear("READY=1")
	hear("WATCHDOG=1")
	r.contains(string(try(os.ReadFile(fmt.Sprintf("/proc/%d/status", daemon.PID()))).in(r)), "Uid: 65534", "CapEff: 0000000000003000")
	r.ok(b.Host.Greet(second))
	try(b.Box.Run(binaryPath, "reload", "--socket", dir+"/socket")).in(r)
	stopped := make(chan error)
	go func() { stopped <- daemon.Stop() }()
	hear("STOPPING=1")
	r.ok(<-stopped)
}
