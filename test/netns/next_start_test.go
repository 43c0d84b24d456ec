package netns

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/test/harness"
)

// boxWith makes a box whose interfaces each lead to a host.
func (r *rig) boxWith(names ...string) *lab.Namespace {
	r.Helper()
	box := try(r.Namespace("box")).In(r)
	for _, name := range names {
		try(labhost.Attach(r.Lab, "host", &lab.Interface{Box: box, Name: name})).In(r)
	}
	return box
}

func TestSettingsForNICsThatHaveGoneDoNotDisplaceTheFile(t *testing.T) {
	t.Parallel()
	for _, former := range []string{"eth1", "eth*"} {
		t.Run(former, func(t *testing.T) {
			r := sharedRig(t, "ip")
			box := r.boxWith("eth1")
			d := try(box.StartDaemon(harness.PortSettings(former, ""), "--wait", "100ms")).In(r)
			r.OK(d.Stop())
			r.IP(box, "link set eth1 down", "link set eth1 name lan1")
			r.OK(d.Write(harness.PortSettings("lan1", "")+harness.PortSettings("lan2", "")), d.Start())
			r.WaitPorts(d, "lan1/1500")
			r.WaitNote(d, "lan2 is missing")
		})
	}
}

func TestADamagedStateFileIsNamedUntilAReload(t *testing.T) {
	r := sharedRig(t)
	d := try(r.boxWith("eth1").StartDaemon("", "eth1")).In(r)
	d.Kill()
	r.OK(os.WriteFile(d.Socket+".state", []byte("{"), 0o600), d.Start())
	r.WaitNote(d, ".state is damaged")
	r.says(d, "reload", "Reloaded")
	r.WaitHealthy(d)
}

func TestTheStateFileKnowsANameThatIsNotUTF8(t *testing.T) {
	r := sharedRig(t, "ip", "tc")
	box := r.boxWith("eth1", "gone\xff", "kept\xff")
	d := try(box.StartDaemon("", "eth1", "gone\xff", "kept\xff")).In(r)
	try(box.Run("ip", "link", "del", "gone\xff")).In(r)
	r.WaitNote(d, "is missing")
	until(r, "the fault in the state file", func() (string, bool) {
		state := string(try(os.ReadFile(d.Socket + ".state")).In(r))
		return state, len(harness.Lacking(state, "tolerated")) == 0
	})
	r.OK(d.Restart(syscall.SIGKILL))
	r.WaitPort(d, "eth1", api.KindAccess, "")

	// A start that fails gives back the last daemon's ports.
	d.Kill()
	if output, err := box.Run(harness.Binary, "run", "--socket", d.Socket, "absent"); err == nil {
		t.Fatal(output)
	}
	if filters := try(box.Run("tc", "filter", "show", "dev", "kept\xff", "ingress")).In(r); filters != "" {
		t.Errorf("the fence stays: %s", filters)
	}
}

func TestTheBridgeRunsUntilThereIsRoomForItsSocket(t *testing.T) {
	r := sharedRig(t)
	box, run := r.boxWith("eth1"), filepath.Join(r.Dir, "run")
	r.OK(os.Mkdir(run, 0o700))
	if err := unix.Mount("tmpfs", run, "tmpfs", 0, "nr_inodes=16"); err != nil {
		harness.Skip(t, "cannot mount a tmpfs: %v", err)
	}
	defer func() { _ = unix.Unmount(run, unix.MNT_DETACH) }()
	filler := filepath.Join(run, "filler")
	r.OK(os.Mkdir(filler, 0o700))
	for i := 0; os.WriteFile(filepath.Join(filler, fmt.Sprint(i)), nil, 0o600) == nil; i++ {
		if i > 16 {
			t.Fatal("there is still room")
		}
	}
	socket := filepath.Join(run, "socket")
	daemon := try(box.Start(nil, harness.Binary, "run", "--socket", socket, "eth1")).In(r)
	defer func() { r.OK(daemon.Stop()) }()
	r.waitMetrics(box, http.StatusOK)
	until(r, "the cause in the map", func() (string, bool) {
		_, page := r.fetch(box, "/map.json")
		return page, len(harness.Lacking(page, "cannot create the control socket", "no space left")) == 0
	})
	r.OK(os.RemoveAll(filler))
	until(r, "a status without problems", func() (string, bool) {
		status, err := box.Run(harness.Binary, "show", "status", "--check", "--socket", socket)
		return status, err == nil
	})
}
