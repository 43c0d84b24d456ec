package netns

import (
	"bytes"
	"testing"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labnet"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

// The middle daemon needs full frames in pieces, which the next one joins again.
func TestAPathThroughADaemonWithoutAliasesIsAliasedOnItsOtherLinks(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(5, testbed.Plan{Settings: map[string]string{"b3": "forwarding.aliases = false"}})
	r.OK(a.Greet(b))
	probe := a.Probe(b.Address)
	probe.Size = fullSize
	stream := r.Stream(a, b, probe)
	r.WaitAliased(r.Bridges[0], r.Bridges[3])
	for i, link := range r.Links {
		isWhole := func(frame []byte) bool {
			return bytes.Contains(frame, probe.Frame(0)[12:18]) && len(frame) == fullSize && labnet.IsAliased(frame, link.Ends[0])
		}
		if i == 0 || i == 3 {
			r.WaitFrames(r.Record(link.Ends[1], isWhole), 20)
		}
	}
	if result := stream.Stop(); result.Lost+result.Duplicates+result.Reordered > 0 {
		t.Error(result)
	}
	r.Transfer(a.Box, b.Box, b.IPv4, 10*harness.Megabyte)
	r.Transfer(b.Box, a.Box, a.IPv6, 10*harness.Megabyte)
	for bridge, port := range map[*labnet.Bridge]string{r.Bridges[1]: "eth2", r.Bridges[3]: "eth1"} {
		if aliased := r.Port(bridge.Daemon, port).AliasedFrames; aliased != (api.BothWays{}) {
			t.Errorf("%s has had %+v aliased frames with b3", bridge.Name, aliased)
		}
	}
	for _, bridge := range r.Bridges {
		r.WaitHealthy(bridge.Daemon)
		for _, port := range try(lab.Ask(bridge.Daemon, rpc.GetPorts)).In(r).Ports {
			if port.Drops["malformed"] > 0 {
				t.Errorf("%s of %s has dropped %v", port.Name, bridge.Name, port.Drops)
			}
		}
	}
}
