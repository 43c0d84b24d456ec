package netns

import (
	"testing"

	"bridged/test/harness"
)

func TestKeysThatAPatternsGuestsIgnoreAreNamed(t *testing.T) {
	r := sharedRig(t, "ip")
	box := r.boxWith()
	r.IP(box, "tuntap add vnet0 mode tap")
	d := try(box.StartDaemon(harness.PortSettings("vnet*", "pcp = 5\nroot_guard = true"))).In(r)
	r.WaitNote(d, "vnet* ignores its pcp")
	r.WaitNote(d, "vnet* ignores its root_guard")
	r.OK(d.Reload(harness.PortSettings("vnet*", "pcp = 5\nmax_pcp = 5")))
	r.WaitHealthy(d)
	r.says(d, "port set vnet0 loop_guard=true", "vnet0")
	r.WaitNote(d, "vnet0 ignores its loop_guard")
}
