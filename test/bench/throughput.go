package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/vishvananda/netlink"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/planning/topology"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

// steadyLoad, in millions of frames a second, is one that the kernel bridge can carry through three.
const steadyLoad = 0.1

func frames(from, to *labhost.Host, size int) [][]byte {
	return [][]byte{loadFrame(to.Address, from.Address, size)}
}

// during runs load beside measure.
func during(load func() error, measure func()) {
	var loading sync.WaitGroup
	var err error
	loading.Go(func() { err = load() })
	defer func() {
		loading.Wait()
		check(err)
	}()
	measure()
}

func oneBridge(t *trial) {
	a, more := t.line(1, 1500, 1, "")
	b := more[0]
	t.recordPings(a, b)
	t.record("1500", t.blast(a, frames(a, b, 1500), 0, b).carried)
	t.recordTCP(a, b)
}

func (t *trial) recordPings(a, b *labhost.Host) {
	t.record("ping", quantile(t.ping(a, b, 10*time.Millisecond), 0.5))
	during(func() error {
		_, err := traffic.Blast(a.Interface, frames(a, b, 64), steadyLoad*1e6, *duration)
		return err
	}, func() {
		times := t.ping(a, b, 2*time.Millisecond)
		t.record("loaded", quantile(times, 0.5))
		t.record("p99", quantile(times, 0.99))
	})
}

func smallFrames(t *trial) {
	a, more := t.line(1, 1500, 1, "")
	b := more[0]
	flatOut := t.blast(a, frames(a, b, 64), 0, b)
	t.record("64", flatOut.carried)
	t.record("cpu", float64(flatOut.cpuPerFrame))
	t.record("offered", flatOut.offered)
}

// smallPackets are dropped by the host at once, for their checksum. GRE always takes the finisher.
func smallPackets(t *trial) {
	a, more := t.line(1, 1500, 1, "")
	for quantity, protocol := range map[string]inet.Protocol{"udp": inet.UDP, "gre": inet.GRE} {
		frame := loadFrame(more[0].Address, a.Address, 64)
		copy(frame[ether.TypeOffset:], []byte{8, 0, 0x45, 0, 0, 46, 0, 0, 0, 0, 1, byte(protocol)})
		t.record(quantity, t.blast(a, [][]byte{frame}, 0, more[0]).carried)
	}
}

func bigTCP(t *trial) {
	const size = 192 << 10
	a, more := t.line(1, 1500, 1, "")
	t.record("off", t.tcp(a, more[0], 1, *duration)/1e9)
	check(a.Change(func(h *netlink.Handle, link netlink.Link) error {
		return errors.Join(h.LinkSetGSOMaxSize(link, size), h.LinkSetGSOIPv4MaxSize(link, size))
	}))
	t.record("on", t.tcp(a, more[0], 1, *duration)/1e9)
}

func manyPortsStart(t *trial) {
	for _, ports := range []int{128, 1024} {
		box, far := must(t.Namespace("box")), must(t.Namespace("far"))
		check(netconf.Sysctl(far, "ipv6/conf/default/disable_ipv6", "1"))
		for i := range ports {
			name := fmt.Sprint("p", i)
			check(t.Cable(&lab.Interface{Box: box, Name: name}, &lab.Interface{Box: far, Name: name}, 1500))
		}
		began := time.Now()
		daemon := must(box.StartDaemon("", "p*"))
		t.record(fmt.Sprint(ports), time.Since(began).Seconds())
		began = time.Now()
		check(daemon.Stop())
		t.record(fmt.Sprint("stop ", ports), time.Since(began).Seconds())
	}
}

func threeBridges(mtu int) func(*trial) {
	return func(t *trial) {
		a, more := t.line(3, mtu, 1, "")
		if mtu == 1500 {
			t.record("64", t.blast(a, frames(a, more[0], 64), 0, more[0]).carried)
			t.recordPings(a, more[0])
		}
		t.recordTCP(a, more[0])
	}
}

// twoWorkers has sockets that share their port, as a box with four cores or more does.
func twoWorkers(t *trial) {
	t.topSettings = "workers = 2\n"
	a, more := t.line(3, 1500, 1, "")
	t.record("64", t.blast(a, frames(a, more[0], 64), 0, more[0]).carried)
}

// wireLike has each software's core links carry segments, as cables do.
func wireLike(t *trial) {
	t.prepare = func(link *labnet.Link) { check(netconf.ActLikeAWire(link.Ends[0]), netconf.ActLikeAWire(link.Ends[1])) }
	a, more := t.line(3, 1500, 1, "")
	t.record("tcp", t.tcp(a, more[0], 1, *duration)/1e9)
}

// wrappedOnly is for links that cannot have aliases.
func wrappedOnly(mtu int) func(*trial) {
	return func(t *trial) {
		a, more := t.line(3, mtu, 1, "[forwarding]\naliases = false\n")
		t.record("tcp", t.tcp(a, more[0], 1, *duration)/1e9)
	}
}

// shortConversations has 100,000 pairs talk just long enough to wish for an alias.
func shortConversations(t *trial) {
	const pairs, atOnce, framesInEach, rate = 100_000, 1000, 10, 80_000
	for _, aliases := range []bool{false, true} {
		a, more := t.line(2, 1500, 1, fmt.Sprintln("[forwarding]\naliases =", aliases))
		var all [][]byte
		for first := 0; first < pairs; first += atOnce {
			var round [][]byte
			for i := range ether.Addr(atOnce) {
				round = append(round, loadFrame(more[0].Address, 0x0a00_0000_0000+ether.Addr(first)+i, 64))
			}
			all = append(all, slices.Repeat(round, framesInEach)...)
		}
		messages := func() uint64 {
			port := must(t.network.Bridges[0].Daemon.Port("eth1"))
			return port.Received.Frames + port.Sent.Frames - port.AliasedFrames.Sent - port.WrappedFrames.Sent
		}
		before, length := messages(), time.Duration(len(all))*time.Second/rate
		must(traffic.Blast(a.Interface, all, rate, length))
		check(t.Sleep(100 * time.Millisecond)) // or frames in a worker's hands would pass for messages
		t.record(fmt.Sprint("messages ", aliases), float64(messages()-before)/length.Seconds())
		t.record(fmt.Sprint("memory ", aliases), float64(t.usage().Memory)/2e6)
		for _, b := range t.network.Bridges {
			check(b.Daemon.Stop())
		}
	}
}

// manyStations sends as many different frames for 10 stations as for 100,000, so that the sender's work is the same.
func manyStations(t *trial) {
	const most, near, far = 100_000, ether.Addr(0x0a00_0000_0000), ether.Addr(0x0e00_0000_0000)
	a, more := t.line(1, 1500, 1, "")
	for quantity, stations := range map[string]int{"10": 10, "100000": most} {
		must(t.network.Bridges[0].Daemon.Command("fdb", "flush"))
		var there, back [][]byte
		for i, j := range rand.Perm(most / 2) {
			from, to := near+ether.Addr(i%(stations/2)), far+ether.Addr(j%(stations/2))
			there = append(there, loadFrame(to, from, 64))
			back = append(back, loadFrame(from, to, 64))
		}
		must(traffic.Blast(more[0].Interface, back, 200_000, time.Second))
		t.record(quantity, t.blast(a, there, 0, more[0]).carried)
	}
}

func manyPorts(t *trial) {
	for quantity, ports := range map[string]int{"2": 2, "64": 64} {
		a, more := t.line(1, 1500, ports-1, "")
		t.record(quantity, t.blast(a, frames(a, more[0], 64), 0, more[0]).carried)
		check(t.network.Bridges[0].Daemon.Stop())
	}
}

// flood is also the overload: one sender can offer several times what can be copied eight times.
func flood(t *trial) {
	a, more := t.line(1, 1500, 8, "")
	broadcast := [][]byte{loadFrame(ether.Broadcast, a.Address, 64)}
	flatOut := t.blast(a, broadcast, 0, more...)
	t.record("64", flatOut.carried)
	if t.rival.software() == testbed.Bridged {
		// Both are the best of three, so that noise favours neither.
		var peak, overloaded float64
		for _, share := range []float64{1, 1.15, 1.3} {
			peak = max(peak, t.blast(a, broadcast, share*flatOut.carried/8, more...).carried)
			overloaded = max(overloaded, t.blast(a, broadcast, 0, more...).carried)
		}
		t.record("overloaded", overloaded)
		t.record("excess", 8*flatOut.offered/flatOut.carried)
		t.record("peak", peak)
	}
}

// idle measures a daemon with four hosts and four core links, which is what costs hellos and polling.
func idle(t *trial) {
	g := topology.Mesh(2)
	for range 3 {
		g.Join(0, 1)
	}
	plan := testbed.Plan{Untouched: true}
	t.network = must(testbed.Wire(t.Lab, g, plan))
	b := t.network.Bridges[0]
	hosts := []*labhost.Host{b.Host, t.network.Bridges[1].Host}
	for _, port := range []string{"p0", "p1", "p2"} {
		hosts = append(hosts, must(labhost.Attach(t.Lab, port, b.AddPort(port))))
	}
	check(t.network.Start(plan), t.network.Settle())
	for _, h := range hosts {
		check(netconf.Sysctl(h.Box, "ipv6/conf/eth0/disable_ipv6", "1")) // or they keep asking for routers
	}
	check(t.Sleep(3 * time.Second))
	before, start := must(procs.UsageOf(b.Daemon.Process)), time.Now()
	check(t.Sleep(3 * *duration))
	after := must(procs.UsageOf(b.Daemon.Process))
	t.record("cpu", 100*(after.CPU-before.CPU).Seconds()/time.Since(start).Seconds())
	t.record("memory", float64(after.Memory)/1e6)
}

func urgentUnderLoad(t *trial) {
	a, more := t.line(1, 1500, 2, "[[port]]\nname = \"p0\"\nrate = \"100mbit\"\n")
	slow, bulk := more[0], more[1]
	before, start := must(netconf.Counters(slow.Interface)).RxBytes, time.Now()
	stream := must(a.Stream(slow, a.Probe(slow.Address, labhost.Tag(6, 0)), time.Millisecond))
	must(traffic.Blast(bulk.Interface, frames(bulk, slow, 1504), 200e6/8/1500, *duration))
	t.record("rate", float64(must(netconf.Counters(slow.Interface)).RxBytes-before)*8/1e6/time.Since(start).Seconds())
	result := stream.Stop()
	var delays []float64
	for _, delay := range result.Delays {
		delays = append(delays, float64(delay.Microseconds()))
	}
	t.record("delay", quantile(delays, 0.5))
	t.record("lost", float64(result.Lost))
}
