package netns

import (
	"os"
	"testing"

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
