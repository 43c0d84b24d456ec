package netns

import (
	"slices"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

func TestAPortThatFillsTheCacheLeavesEntriesToTheOthers(t *testing.T) {
	const sources, destinations = 300, 300
	r := newRig(t)
	r.WithoutCache = false
	hosts := r.withHosts(1, "", "loud", "", "sink", "", "quiet", "")
	b := r.Bridges[0]
	frame := func(to, from ether.Addr) []byte {
		return append(ether.AppendHeader(nil, to, from, 0x88b7), make([]byte, 46)...)
	}
	var all [][]byte
	for to := range ether.Addr(destinations) {
		r.OK(hosts["sink"].Send(frame(b.Host.Address, 0x0e00_0000_0000+to)))
		for from := range ether.Addr(sources) {
			all = append(all, frame(0x0e00_0000_0000+to, 0x0a00_0000_0000+from))
		}
	}
	hosts["sink"].StopListening()
	r.keepBlasting(hosts["loud"], all, 0)
	until(r, "a full cache", func() (api.Cache, bool) {
		doc := r.Cache(b)
		return doc, doc.Entries > doc.Capacity*99/100
	})

	r.OK(hosts["quiet"].Greet(b.Host))
	stream := try(hosts["quiet"].Stream(b.Host, hosts["quiet"].Probe(b.Host.Address), time.Millisecond)).In(r)
	r.OK(stream.Flowing(300))
	for _, port := range r.Cache(b).Ports {
		if port.Name == "quiet" && port.Received < 100 {
			t.Errorf("%d of the quiet port's frames were hits", port.Received)
		}
	}
}

func TestAGuestsControlFramesAndProbesArePaced(t *testing.T) {
	r := sharedRig(t)
	r.Lay(topology.Mesh(1), testbed.Plan{})
	b := r.Bridges[0]
	guest := r.AddHost(b, "guest")
	r.OK(r.Start(harness.Settings(harness.PortSettings("guest", `role = "guest"`))), r.Settle(), guest.Greet(b.Host))
	const burst = 1000
	send := func(to ether.Addr, kind ether.Type, start ...byte) {
		frame := slices.Concat(ether.AppendHeader(nil, to, guest.Address, kind), start, make([]byte, 46))
		before := r.Port(b.Daemon, "guest").Drops["control_overrun"]
		// The kernel's queue holds a whole burst, so only the pace can drop any.
		until(r, "most of a burst to be dropped", func() (uint64, bool) {
			try(traffic.Blast(guest.Interface, [][]byte{frame}, 20*burst, time.Second/20)).In(r)
			r.Drain(guest, b.Host)
			drops := r.Port(b.Daemon, "guest").Drops["control_overrun"]
			dropped := drops - before
			before = drops
			return dropped, dropped > burst/2
		})
	}
	send(ether.BridgeGroup, 38, 0x42, 0x42, 3)
	send(ether.Broadcast, ether.TypeBridged, wire.LoopMarker>>16, wire.LoopMarker>>8&0xff, wire.LoopMarker&0xff)
}
