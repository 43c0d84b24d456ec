package main

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"bridged/internal/admin/rpc"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

// boxToBox has TCP between the stacks of two bridging boxes. Each software names that port br0.
func boxToBox(t *trial) { t.recordTCP(twoBoxes(t)) }

func twoBoxes(t *trial) (from, to *labhost.Host) {
	plan := t.plan(testbed.Plan{NoTree: true, Settings: map[string]string{"": `tap = "br0"`}})
	t.network = must(testbed.Build(t.Lab, topology.Mesh(2), plan))
	check(t.network.Settle())
	var boxes [2]labhost.Host
	for i, b := range t.network.Bridges {
		boxes[i].Interface = b.Box.Interface("br0")
		check(boxes[i].SetUp(true), boxes[i].Number(200+i))
	}
	check(t.Wait(func() error {
		_, err := boxes[0].Box.Run("ping", "-n", "-c", "1", "-W", "1", boxes[1].IPv4.String())
		return err
	}))
	return &boxes[0], &boxes[1]
}

// throughOneAndThree measures a row of each length in turn.
func (t *trial) throughOneAndThree(measure func(bridges int, a, b *labhost.Host)) {
	for _, bridges := range []int{1, 3} {
		a, b := rowOf(bridges)(t)
		measure(bridges, a, b)
		for _, b := range t.network.Bridges {
			if b.Daemon != nil {
				check(b.Daemon.Stop())
			}
		}
	}
}

// newConnections opens one TCP connection after the other, and resets each.
func newConnections(t *trial) {
	t.throughOneAndThree(func(bridges int, a, b *labhost.Host) {
		address := &unix.SockaddrInet4{Addr: b.IPv4.As4(), Port: 5000}
		var listener int
		check(b.Box.Do(func() (err error) {
			listener, err = unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
			return errors.Join(err, unix.Bind(listener, address), unix.Listen(listener, 16))
		}))
		defer unix.Close(listener)
		rate := func(length time.Duration) float64 {
			count := 0
			check(a.Box.Do(func() (err error) {
				for start := time.Now(); time.Since(start) < length && err == nil; count++ {
					err = connectOnce(listener, address)
				}
				return err
			}))
			return float64(count) / length.Seconds()
		}
		rate(*duration / 10)
		t.record(fmt.Sprint(bridges), rate(*duration)/1000)
	})
}

func connectOnce(listener int, address unix.Sockaddr) error {
	client, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	if err := errors.Join(unix.SetsockoptLinger(client, unix.SOL_SOCKET, unix.SO_LINGER, &unix.Linger{Onoff: 1}), unix.Connect(client, address)); err != nil {
		return errors.Join(err, unix.Close(client))
	}
	server, _, err := unix.Accept4(listener, unix.SOCK_CLOEXEC)
	return errors.Join(err, unix.Close(client), unix.Close(server))
}

// manyPairs sends as many different frames for one pair as for 10,000, so that the sender's work is the same.
func manyPairs(t *trial) {
	const most, near, far = 10_000, ether.Addr(0x0a00_0000_0000), ether.Addr(0x0e00_0000_0000)
	t.throughOneAndThree(func(bridges int, a, b *labhost.Host) {
		var one, there, back [][]byte
		for _, i := range rand.Perm(most) {
			from, to := near+ether.Addr(i), far+ether.Addr(i)
			one = append(one, loadFrame(far, near, 64))
			there = append(there, loadFrame(to, from, 64))
			back = append(back, loadFrame(from, to, 64))
		}
		must(traffic.Blast(b.Interface, back, 50_000, time.Second/2))
		t.untilSteady(a, there)
		// A turn must be long enough to reach every pair.
		const length = 3 * turnLength
		measureOne, measureAll := blastMeter(a, b, one, length), blastMeter(a, b, there, length)
		for range turns / 4 {
			t.record(fmt.Sprint(bridges, " 1"), measureOne())
			t.record(fmt.Sprint(bridges, " ", most), measureAll())
		}
	})
}

// untilSteady sends frames until the daemons' links gain no more aliases.
func (t *trial) untilSteady(from *labhost.Host, frames [][]byte) {
	aliases := func() (given uint64) {
		for _, link := range t.network.Links {
			if daemon := link.Bridges[0].Daemon; daemon != nil {
				given += must(daemon.Port(link.Ends[0].Name)).Aliases.Sent
			}
		}
		return given
	}
	for before, more := aliases(), true; more; {
		must(traffic.Blast(from.Interface, frames, steadyLoad*1e6, 2*time.Second))
		after := aliases()
		more = after > before
		before = after
	}
}

// besideAFlappingLink has a fourth bridge on the middle one, whose link falls once a second, for half of it.
func besideAFlappingLink(t *trial) {
	const length = 4 * time.Second
	t.network = must(testbed.Build(t.Lab, must(topology.ParseDOT([]byte("graph { a -- b -- c; b -- d }"))), t.plan(testbed.Plan{NoTree: true})))
	a, c := t.network.Bridge("a").Host, t.network.Bridge("c").Host
	check(t.network.Settle(), a.Greet(c))
	a.StopListening()
	c.StopListening()
	t.record("off", t.tcp(a, c, 1, length)/1e9)
	during(func() (err error) {
		for i := range 2 * (length/time.Second + 1) {
			err = errors.Join(err, t.network.Links[2].Ends[1].SetUp(i%2 == 1), t.Sleep(time.Second/2))
		}
		return err
	}, func() { t.record("on", t.tcp(a, c, 1, length)/1e9) })
}

// overflows counts the frames that the daemons were too slow for.
func (t *trial) overflows() (frames int) {
	for _, b := range t.network.Bridges {
		for _, port := range must(lab.Ask(b.Daemon, rpc.GetPorts)).Ports {
			frames += int(port.Drops["ring_full"])
		}
	}
	return frames
}

// enteringTheCache has a capture take a numbered stream out of one bridge's cache, again and again.
func enteringTheCache(t *trial) {
	const times, rate, length = 20, 50_000, 400 * time.Millisecond
	a, more := t.line(3, 1500, 1, "")
	check(more[0].Listen())
	var reordered, disturbed int
	for i := range times {
		probe := a.Probe(more[0].Address)
		numbered := make([][]byte, rate*length/time.Second)
		for n := range numbered {
			numbered[n] = probe.Frame(uint32(n))
		}
		var sent int
		overflowsBefore := t.overflows()
		during(func() (err error) {
			sent, err = traffic.Blast(a.Interface, numbered, rate, length)
			return err
		}, func() { must(t.network.Bridges[i%3].Daemon.Command("capture", "eth1", "--count=100")) })
		check(traffic.Drain(a, more[0]))
		a.StopListening()
		arrivals := more[0].Arrivals(probe.Series)
		overflowed := t.overflows() - overflowsBefore
		disturbed += max(sent-overflowed-len(arrivals), len(arrivals)-sent)
		if !slices.IsSortedFunc(arrivals, func(a, b labhost.Arrival) int { return cmp.Compare(a.Sequence, b.Sequence) }) {
			reordered++
		}
	}
	t.record("reordered", float64(reordered))
	t.record("disturbed", float64(disturbed))
}
