package netns

import (
	"os"
	"syscall"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/test/harness"
)

// boxWith makes a box whose interfaces each lead to a host.
func (r *rig) boxWith(names ...string) *lab.Namespace {
	r.Helper()
	box := try(r.Namespace("box")).In(r)
	for _, name := range names {
		try(r.Host("host", &lab.Interface{Box: box, Name: name})).In(r)
	}
	return box
}

func TestSettingsForNICsThatHaveGoneDoNotDisplaceTheFile(t *testing.T) {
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
