package compat

import (
	"bytes"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/labnet"
	"bridged/test/harness"
)

// The old daemon needs full frames in pieces, which the next new one joins again.
func TestAPathThroughAnOldDaemonIsAliasedOnItsOtherLinks(t *testing.T) {
	t.Parallel()
	r := labRig(t)
	a, b := r.Line(5, labnet.Plan{Binaries: map[string]string{"b3": harness.FirstRelease(t).Binary}})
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
			t.Errorf("%s has had %+v aliased frames with the old daemon", bridge.Name, aliased)
		}
	}
	r.understoodEverything()
}
