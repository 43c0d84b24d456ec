package netns

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

func TestACrashAfterARefusedReloadStartsWithTheLastGoodSettings(t *testing.T) {
	t.Parallel()
	for cause, typo := range map[string]string{
		"pvdi":                    harness.PortSettings("host", "pvdi = 10"),
		"no interface hots":       harness.PortSettings("hots", ""),
		"does not take an MTU of": harness.PortSettings("small", "mtu = 9000"),
	} {
		t.Run(cause, func(t *testing.T) {
			r := sharedRig(t, "ip")
			r.Launch(topology.Mesh(1), testbed.Plan{})
			b := r.Bridges[0]
			d := b.Daemon
			r.IP(b.Box, "link add one type veth peer name other", "link add link other name small type macvlan")
			good := b.Settings + harness.PortSettings("host", "mtu = 1400")
			r.OK(d.Reload(good))
			r.Contains(fmt.Sprint(d.Reload(good+typo)), cause)
			r.WaitNote(d, "would not start")
			r.OK(d.Write(good))
			r.WaitHealthy(d)

			r.OK(d.Write(good+typo), d.Restart(syscall.SIGKILL))
			r.WaitPorts(d, "host/1400")
			r.says(d, "show status", "the settings file is not in force", cause)
			if mode := try(os.Stat(d.Socket + ".settings")).In(r).Mode(); mode != 0o600 {
				t.Errorf("the copy has the mode %v", mode)
			}
			r.OK(d.Reload(b.Settings))
			r.WaitHealthy(d)
		})
	}
}

func TestEachServiceKeepsItsLastGoodSettingsOverAReboot(t *testing.T) {
	r := sharedRig(t)
	r.Contains(string(try(os.ReadFile(unitFile)).In(r)), "StateDirectory=bridged")
	state, file := t.TempDir(), filepath.Join(r.Dir, "settings")
	// Each boot has a new namespace, and nothing in /run.
	boot := func(instance, settings string) string {
		box, run := try(r.Namespace("box")).In(r), filepath.Join(r.Dir, instance)
		try(labhost.Attach(r.Lab, "host", &lab.Interface{Box: box, Name: "eth1"})).In(r)
		r.OK(os.RemoveAll(run), os.WriteFile(file, []byte(settings+harness.PortSettings("eth1", "")), 0o600))
		daemon := try(box.Start([]string{"STATE_DIRECTORY=" + state}, harness.Binary, "run", "--config", file, "--socket", run+"/socket")).In(r)
		defer func() { r.OK(daemon.Stop()) }()
		return until(r, "a status", func() (string, bool) {
			status, err := box.Run(harness.Binary, "show", "status", "--socket", run+"/socket")
			return status, err == nil || daemon.Ended()
		})
	}
	boot("one", "priority = 4096")
	boot("other", "priority = 8192")
	r.Contains(boot("one", "priorty = 0"), "priority 4096", "not in force")
	r.Contains(boot("other", "priorty = 0"), "priority 8192", "not in force")
}

func TestTheLastGoodSettingsGetTheKeysOfToday(t *testing.T) {
	r := sharedRig(t)
	const key = "the key of this whole site\n"
	own, other := filepath.Join(r.Dir, "own"), filepath.Join(r.Dir, "other")
	r.OK(os.WriteFile(own, []byte(key), 0o600), os.WriteFile(other, []byte(key), 0o600))
	r.Launch(topology.Mesh(2), testbed.Plan{Settings: map[string]string{
		"b1": fmt.Sprintf("security.key_file = %q\n", own), "b2": fmt.Sprintf("security.key_file = %q\n", other),
	}})
	b := r.Bridges[0]
	d := b.Daemon
	staysApart := func() {
		r.Helper()
		r.OK(d.Restart(syscall.SIGKILL))
		r.WaitDrops(d, "eth1", "wrong_key", 1)
		if port := r.Port(d, "eth1"); port.Kind == api.KindCore {
			t.Error("the core link has opened")
		}
	}
	r.OK(d.Write("nonsense"), d.Restart(syscall.SIGKILL))
	r.WaitPort(d, "eth1", api.KindCore, "")
	if stored := try(os.ReadFile(d.Socket + ".settings")).In(r); strings.Contains(string(stored), strings.TrimSpace(key)) {
		t.Error("the key is stored")
	}
	r.OK(os.WriteFile(own, []byte("the first one is revoked"), 0o600))
	staysApart()
	r.OK(os.Remove(own))
	staysApart()
	r.OK(d.Write(b.Settings))
	staysApart()
	r.WaitNote(d, "no core link opens")
	r.OK(os.WriteFile(own, []byte(key), 0o600), d.Reload(b.Settings))
	r.WaitPort(d, "eth1", api.KindCore, "")
}

func TestAFileThatHangsHoldsUpOnlyItsReload(t *testing.T) {
	r := sharedRig(t)
	key := filepath.Join(r.Dir, "key")
	r.OK(os.WriteFile(key, []byte("the key of this whole site"), 0o600))
	r.Launch(topology.Mesh(1), harness.Settings(fmt.Sprintf("security.key_file = %q\n", key)+harness.PortSettings("vm*", "edge = true")))
	b := r.Bridges[0]
	d := b.Daemon

	// Whoever opens a file waits for the end of its lease, as for a mount that hangs.
	leased := try(os.Open(key)).In(r)
	defer leased.Close()
	try(unix.FcntlInt(leased.Fd(), unix.F_SETLEASE, unix.F_WRLCK)).In(r)
	refusal := make(chan error, 1)
	go func() { refusal <- d.Reload(b.Settings) }()
	until(r, "a reader", func() (int, bool) {
		lease := try(unix.FcntlInt(leased.Fd(), unix.F_GETLEASE, 0)).In(r)
		return lease, lease != unix.F_WRLCK
	})
	r.plugGuest(map[string]*labhost.Host{}, "vm1")
	r.WaitPort(d, "vm1", api.KindAccess, api.StateForwarding)
	r.Contains(fmt.Sprint(<-refusal), key+" does not answer")

	r.OK(os.Remove(key), unix.Mkfifo(key, 0o600))
	r.says(d, "reload", key+" is a pipe")
	r.OK(d.Restart(syscall.SIGKILL))
	r.WaitNote(d, "no core link opens")
	r.OK(os.Remove(d.File), unix.Mkfifo(d.File, 0o600))
	r.says(d, "reload", d.File+" is a pipe")
	d.Signal(syscall.SIGHUP)
	r.OK(d.Stop())
}

func TestReservationsOutlastARestart(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Mesh(2), testbed.Plan{})
	a, b := r.Bridges[0], r.Bridges[1]
	r.OK(a.Host.Greet(b.Host))
	first, _ := r.reserve(a, b, "1M", 1)
	second, _ := r.reserve(a, b, "2345678bit", 2)
	r.says(a.Daemon, fmt.Sprint("reserve delete ", first.ID), "Deleted")
	r.OK(a.Daemon.Restart(syscall.SIGKILL), r.Settle(), a.Host.Greet(b.Host))
	r.waitReservations(a.Daemon, "active[b1 b2]")
	r.says(a.Daemon, "reserve list --json", "2345678")
	r.says(a.Daemon, fmt.Sprint("reserve delete ", second.ID), "Deleted")
	r.OK(a.Daemon.Restart(syscall.SIGKILL))
	r.waitReservations(a.Daemon, "")
}
