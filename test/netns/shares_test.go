package netns

import (
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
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
	hosts["sink"].Deafen()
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
