package compat

import (
	"fmt"
	"slices"
	"syscall"
	"testing"

	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

// The boxes talk TCP over their local ports, and their hosts broadcast, throughout.
func TestATriangleIsUpgradedBoxByBoxUnderTraffic(t *testing.T) {
	t.Parallel()
	coreRoles := harness.PortSettings("eth*", `role = "core"`)
	for name, test := range map[string]struct {
		settings            string
		hasKey, hasIsolated bool
	}{
		"defaults":                      {},
		"a key":                         {hasKey: true},
		"core roles":                    {settings: coreRoles},
		"core roles and isolated hosts": {settings: coreRoles, hasIsolated: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := labRig(t)
			plan := harness.Settings(test.settings)
			plan.Binaries = map[string]string{"": r.release.Binary}
			if test.hasKey {
				plan.Settings[""] = r.keySettings("a key that both releases are given")
			}
			// The first host's broadcast reaches both others, or only the one that is not isolated.
			wantCopies := []int{0, 1, 1}
			if test.hasIsolated {
				plan.Settings["b1"] = harness.PortSettings(labnet.HostPort, "isolated = true")
				plan.Settings["b3"] = plan.Settings["b1"]
				wantCopies[2] = 0
			}
			boxes := r.Cluster(plan)
			hosts := r.Hosts()
			transfer := r.StartTransfer(boxes[0], boxes[1])
			probe := hosts[0].Probe(ether.Broadcast)
			r.OK(hosts[2].Listen())
			broadcasts := r.SlowStream(hosts[0], hosts[1], probe)
			for _, b := range r.Bridges {
				r.upgrade(b)
				transfer.Flowing()
				r.OK(broadcasts.Flowing(10))
				r.Reach(hosts[1], hosts[2])
				witnesses := hosts[1 : 2+wantCopies[2]]
				if copies := r.Copies(hosts[0], hosts[0].Probe(ether.Broadcast), hosts, witnesses); !slices.Equal(copies, wantCopies) {
					t.Errorf("once %s is new, a broadcast arrives %v times, want %v", b.Name, copies, wantCopies)
				}
			}
			transfer.Finish()
			if result := broadcasts.Stop(); result.Duplicates > 0 {
				t.Errorf("broadcasts: %v", result)
			}
			if leaked := len(hosts[2].Arrivals(probe.Series)); test.hasIsolated && leaked > 0 {
				t.Errorf("%d broadcasts have passed between isolated hosts", leaked)
			}
			for _, b := range r.Bridges {
				r.WaitHealthy(b.Daemon)
			}
		})
	}
}

// upgrade takes the steps of the cluster guide on one box, and goes on when the check passes on all.
func (r *rig) upgrade(b *labnet.Bridge) {
	r.Helper()
	r.restartAsToday(b)
	r.OK(r.Settle())
	r.waitForTheCheck(r.Bridges)
}

func (r *rig) restartAsToday(b *labnet.Bridge) {
	r.Helper()
	try(r.bridged(r.today, "check", b.Daemon.File)).In(r)
	b.Daemon.Upgrade()
	// The signal announces a restart, as systemctl restart does, so the ports stay as they are.
	r.OK(b.Daemon.Restart(syscall.SIGUSR2))
}

func (r *rig) waitForTheCheck(boxes []*labnet.Bridge) {
	r.Helper()
	for _, box := range boxes {
		r.OK(r.Wait(func() error {
			_, err := box.Daemon.Command("show", "status", "--check")
			return err
		}))
	}
}

func TestPortCommandsAndIsolationSurviveAnUpgrade(t *testing.T) {
	t.Parallel()
	r := labRig(t)
	r.Launch(harness.Graph("b1 -- b2; b2 -- b3"), testbed.Plan{Binaries: map[string]string{"": r.release.Binary}})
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
