package netns

import (
	"bytes"
	"testing"

	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
)

// A veth allows for one tag in a frame's bytes. Only the cache can hand it another beside them.
func TestAFullFrameBehindTwoTagsReachesAVethIfCachedOrWithMoreMTU(t *testing.T) {
	withAndWithoutCache(t, func(r *rig, settings string, isCached bool) {
		r.Launch(topology.Mesh(1), harness.Settings(settings+harness.EdgePort("vnet*", "")))
		b := r.Bridges[0]
		from, to := r.addTapEnd(b, "vnet0", stranger), b.Host
		tags := []uint32{0x88a8_0064, 0x8100_0007}
		full := sized(to.Address, ether.HeaderLen+len(tags)*ether.TagLen+1500, tags...)
		arrived := make(chan struct{}, 1)
		try(to.Open(func(frame []byte) {
			if bytes.Equal(frame, full) && len(arrived) == 0 {
				arrived <- struct{}{}
			}
		})).In(r)
		r.OK(to.Send(to.Probe(ether.Broadcast).Frame(0)))
		from.await("a greeting", harness.From(to.Address))

		from.send(full)
		r.WaitDrops(b.Daemon, labnet.HostPort, "too_big", 1)
		if !isCached {
			r.OK(netconf.SetMTU(to.Interface, 1500+ether.TagLen))
		}
		until(r, "the frame", func() (int, bool) {
			from.send(full)
			return 0, len(arrived) > 0
		})
	})
}
