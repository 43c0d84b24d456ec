package netns

import (
	"strings"
	"syscall"
	"testing"

	"bridged/internal/api"
	"bridged/test/harness"
)

func TestWhatTheLastReleaseLeavesOnAPortIsUndone(t *testing.T) {
	t.Parallel()
	// Only that release has the filter with this handle.
	const earlyFence = "handle 0x10002 "
	for _, by := range []string{"cleanup", "the next daemon"} {
		t.Run(by, func(t *testing.T) {
			r := sharedRig(t, "tc")
			box := try(r.Namespace("box")).In(r)
			port, far := box.Interface("eth1"), try(r.Namespace("far")).In(r).Interface("eth0")
			r.OK(r.Cable(&port, &far, 1500), port.SetUp(false))
			filters := func() string {
				return try(box.Run("sh", "-c", "tc filter show dev eth1 ingress; tc filter show dev eth1 egress")).In(r)
			}
			before := r.Describe(port) + filters()

			d := try(box.StartDaemonFrom(harness.LastRelease(t).Binary, harness.PortSettings("eth*", "mtu = 4000"))).In(r)
			r.WaitPort(d, port.Name, api.KindAccess, "")
			r.Contains(filters(), earlyFence)
			if by == "cleanup" {
				d.Kill()
				r.Contains(try(box.Run(harness.Binary, "cleanup")).In(r), "Restored eth1.")
			} else {
				d.Upgrade()
				r.OK(d.Restart(syscall.SIGKILL))
				r.WaitPort(d, port.Name, api.KindAccess, "")
				if left := filters(); strings.Contains(left, earlyFence) {
					t.Errorf("the new daemon has kept:\n%s", left)
				}
				r.OK(d.Stop())
			}
			if after := r.Describe(port) + filters(); after != before {
				t.Errorf("the port was\n%s\nand is\n%s", before, after)
			}
		})
	}
}
