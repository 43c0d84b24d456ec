package compat

import (
	"fmt"
	"slices"
	"syscall"
	"testing"

	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/test/harness"
)

func TestATransferSurvivesAnUpgradeBoxByBox(t *testing.T) {
	t.Parallel()
	for name, settings := range map[string]func(*rig) string{
		"defaults":   func(*rig) string { return "" },
		"core roles": func(*rig) string { return harness.PortSettings("eth*", `role = "core"`) },
		"a key":      func(r *rig) string { return r.keySettings("a key that both releases are given") },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := labRig(t)
			plan := harness.Settings(settings(r))
			plan.Binaries = map[string]string{"": r.release.Binary}
			boxes := r.Cluster(plan)
			transfer := r.StartTransfer(boxes[0], boxes[1])
			for _, b := range r.Bridges {
				r.upgrade(b)
				transfer.Flowing()
			}
			transfer.Finish()
			for _, b := range r.Bridges {
				r.WaitHealthy(b.Daemon)
			}
		})
	}
}

// upgrade restarts a daemon as the service does, which leaves its ports as they are.
func (r *rig) upgrade(b *labnet.Bridge) {
	r.Helper()
	b.Daemon.Upgrade()
	r.OK(b.Daemon.Restart(syscall.SIGINT), r.Settle())
}

func TestPortCommandsAndIsolationSurviveAnUpgrade(t *testing.T) {
	t.Parallel()
	r := labRig(t)
	r.Launch(harness.Graph("b1 -- b2; b2 -- b3"), labnet.Plan{Binaries: map[string]string{"": r.release.Binary}})
	hosts := r.Hosts()
	for _, b := range r.Bridges {
		try(b.Daemon.Command("port", "set", labnet.HostPort, "pvid=10", fmt.Sprint("isolated=", b != r.Bridges[1]))).In(r)
	}
	for _, b := range r.Bridges {
		r.upgrade(b)
		for _, from := range []int{0, 2} {
			r.Reach(hosts[1], hosts[2-from])
			copies := r.Copies(hosts[from], hosts[from].Probe(ether.Broadcast), hosts, hosts[1:2])
			if !slices.Equal(copies, []int{0, 1, 0}) {
				t.Errorf("once %s is new, a broadcast of host %d arrives %v times", b.Name, from, copies)
			}
		}
	}
}
