package compat

import (
	"syscall"
	"testing"

	"bridged/internal/demo/lab"
	"bridged/test/harness"
)

func TestATransferSurvivesAnUpgradeBoxByBox(t *testing.T) {
	t.Parallel()
	r := harness.New(t)
	boxes := r.Cluster(lab.Plan{Binaries: map[string]string{"": harness.LastRelease(t).Binary}})
	transfer := r.StartTransfer(boxes[0], boxes[1])
	for i, b := range r.Bridges {
		b.Daemon.Upgrade()
		r.OK(b.Daemon.Restart(syscall.SIGINT))
		// That release takes its local port with it, so a network manager must set the addresses again.
		if again := r.NumberBox(i); again.Address != boxes[i].Address {
			t.Errorf("the local port was %v, and is %v", boxes[i].Address, again.Address)
		}
		transfer.Flowing()
		r.OK(r.Settle())
	}
	transfer.Finish()
	for _, b := range r.Bridges {
		r.WaitHealthy(b.Daemon)
	}
}
