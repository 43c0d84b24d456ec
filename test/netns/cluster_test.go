package netns

import (
	"fmt"
	"net/netip"
	"slices"
	"syscall"
	"testing"

	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
)

func TestTCPBetweenBoxesTakesTheirDirectLink(t *testing.T) {
	const size = 5 * harness.Megabyte
	r := sharedRig(t)
	boxes := r.Cluster(testbed.Plan{})
	carried := func() (bytes []uint64) {
		for _, link := range r.Links {
			counters := try(netconf.Counters(link.Ends[0])).In(r)
			bytes = append(bytes, counters.RxBytes+counters.TxBytes)
		}
		return bytes
	}
	for direct, link := range r.Links {
		a, b := boxes[slices.Index(r.Bridges, link.Bridges[0])], boxes[slices.Index(r.Bridges, link.Bridges[1])]
		before := carried()
		r.Transfer(a.Box, b.Box, b.IPv4, size)
		r.Transfer(b.Box, a.Box, a.IPv6, size)
		for i, after := range carried() {
			if bytes := after - before[i]; i == direct && bytes < 2*size || i != direct && bytes > size/50 {
				t.Errorf("for %v, %v has carried %d bytes", link, r.Links[i], bytes)
			}
		}
	}
}

func TestATransferSurvivesACutAndEachDaemonsRestart(t *testing.T) {
	r := sharedRig(t)
	boxes := r.Cluster(testbed.Plan{})
	transfer := r.StartTransfer(boxes[0], boxes[1])
	for _, link := range r.Links {
		r.OK(link.Ends[0].SetUp(false))
		transfer.Flowing()
		r.OK(link.Ends[0].SetUp(true), r.Settle())
	}
	for _, signal := range []syscall.Signal{syscall.SIGUSR2, syscall.SIGTERM, syscall.SIGKILL} {
		for _, b := range r.Bridges {
			r.OK(b.Daemon.Restart(signal))
			transfer.Flowing()
		}
	}
	transfer.Finish()
}

// speakInVLANs sends a broadcast from a station in each of some VLANs, of which 0 is untagged, until all other hosts have it.
func (r *rig) speakInVLANs(station ether.Addr, on *labhost.Host, vlans ...ether.VLAN) {
	r.Helper()
	for _, vlan := range vlans {
		probe := on.Probe(ether.Broadcast, tagsOf(vlan)...)
		probe.From = station
		for _, h := range r.Hosts() {
			if h != on {
				try(on.Reach(h, probe)).In(r)
			}
		}
	}
}

func tagsOf(vlan ether.VLAN) []uint32 {
	if vlan == 0 {
		return nil
	}
	return []uint32{labhost.Tag(0, vlan)}
}

func rarp(station ether.Addr) []byte {
	frame := ether.AppendHeader(nil, ether.Broadcast, station, ether.TypeRARP)
	return append(station.Append(append(frame, 0, 1, 8, 0, 6, 4, 0, 3)), make([]byte, 32)...)
}

func TestAGuestMigratesUnderATaggedStream(t *testing.T) {
	t.Parallel()
	const guest, carried, notCarried, elsewhere = stranger, 10, 20, 30
	for name, test := range map[string]struct {
		newBridge int
		// forgets empties the new bridge's table, as time does where the guest's frames never pass.
		forgets, onlyTagged bool
	}{
		"to another bridge":        {newBridge: 1},
		"to one that knows it not": {newBridge: 1, forgets: true},
		"that never went untagged": {newBridge: 1, onlyTagged: true},
		"within a bridge":          {newBridge: 0},
	} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t)
			r.Lay(topology.Ring(3), testbed.Plan{})
			target, sender := r.Bridges[test.newBridge], r.Bridges[2].Host
			before, after, namesake := r.AddHost(r.Bridges[0], "before"), r.AddHost(target, "after"), r.AddHost(r.Bridges[0], "namesake")
			r.OK(r.Start(testbed.Plan{Settings: map[string]string{
				"b1": harness.EdgePort("before", "pvid = 1; tagged = [10, 20]") + harness.EdgePort("namesake", "") + harness.EdgePort("afte[r]", "pvid = 1; tagged = [10, 30]"),
				"b2": harness.EdgePort("afte[r]", "pvid = 1; tagged = [10, 30]"),
			}}), r.Settle())
			r.speakInVLANs(guest, before, carried, notCarried)
			hasNamesake := !test.forgets && !test.onlyTagged
			if !test.onlyTagged {
				r.speakInVLANs(guest, before, 0)
			}
			if hasNamesake {
				r.speakInVLANs(guest, namesake, elsewhere)
			}
			probe := sender.Probe(guest, labhost.Tag(0, carried))
			stream := r.Stream(sender, before, probe)
			if test.forgets {
				r.says(target.Daemon, "fdb flush", "Forgot")
			}

			r.OK(after.Send(rarp(guest)))
			until(r, "the stream at the new place", func() (int, bool) { return len(after.Arrivals(probe.Series)), len(after.Arrivals(probe.Series)) > 100 })
			stream.Stop()
			r.Drain(sender, r.Bridges[1].Host)
			var sequences []uint32
			for _, arrival := range slices.Concat(before.Arrivals(probe.Series), after.Arrivals(probe.Series)) {
				sequences = append(sequences, arrival.Sequence)
			}
			if slices.Sort(sequences); len(slices.Compact(slices.Clone(sequences))) != len(sequences) || int(sequences[len(sequences)-20]) != len(sequences)-20 {
				t.Errorf("of %d frames, %d have arrived, or some twice", sequences[len(sequences)-1]+1, len(sequences))
			}
			try(sender.Reach(before, sender.Probe(guest, labhost.Tag(0, notCarried)))).In(r)
			if place := r.placeOf(r.Bridges[0].Daemon, guest, elsewhere); hasNamesake && place != "namesake" {
				t.Errorf("a station of that address elsewhere is now at %q", place)
			}
		})
	}
}

func TestAVRRPAddressMovesBetweenBoxes(t *testing.T) {
	const router ether.Addr = 0x0000_5e00_0101
	r := sharedRig(t, "ip")
	boxes := r.Cluster(testbed.Plan{})
	shared := netip.MustParseAddr("192.0.2.254")
	// As keepalived has it: a macvlan with the router's address, which is up on the master.
	for _, box := range boxes[:2] {
		r.OK(netconf.Sysctl(box.Box, "ipv4/conf/all/arp_ignore", "1"), netconf.Sysctl(box.Box, "ipv4/conf/all/arp_notify", "1"), netconf.Sysctl(box.Box, "ipv4/conf/all/rp_filter", "0"),
			netconf.Sysctl(box.Box, "ipv4/conf/default/rp_filter", "0"))
		r.IP(box.Box, fmt.Sprintf("link add link br0 name vrrp address %v type macvlan mode private", router), "addr add 192.0.2.254/32 dev vrrp")
	}
	// The same address serves another VLAN, where it stays.
	r.speakInVLANs(router, r.Bridges[0].Host, 20)
	for _, master := range []int{0, 1, 0, 1} {
		r.IP(boxes[1-master].Box, "link set vrrp down")
		r.IP(boxes[master].Box, "link set vrrp up")
		r.Transfer(boxes[2].Box, boxes[master].Box, shared, harness.Megabyte)
		r.Transfer(r.Bridges[1-master].Host.Box, boxes[master].Box, shared, harness.Megabyte)
		try(boxes[2].Reach(r.Bridges[0].Host, boxes[2].Probe(router, labhost.Tag(0, 20)))).In(r)
	}
	for _, b := range r.Bridges {
		r.WaitHealthy(b.Daemon)
	}
}
