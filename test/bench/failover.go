package main

import (
	"errors"
	"syscall"
	"time"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/planning/topology"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

func (t *trial) ring(wiring labnet.Wiring) {
	t.network = must(testbed.Build(t.Lab, topology.Ring(6), t.plan(testbed.Plan{Wiring: wiring})))
	check(t.network.Settle())
}

// outage runs an event under a 1 kHz stream each way, one on short paths and one
// on the tree, and records the longest gap. It watches until both have run
// unbroken for longer than the software's timers could still act.
func (t *trial) outage(quantity string, a, b *labhost.Host, event func() error) {
	check(a.Greet(b))
	unbroken := 1000
	// A frozen daemon's cache goes on until its lease ends.
	if t.rival.software() != testbed.Bridged || quantity == "frozen" {
		unbroken = 3000
	}
	streams := []*labhost.Stream{
		must(a.Stream(b, a.Probe(b.Address), time.Millisecond)),
		must(b.Stream(a, b.Probe(a.Address, labhost.Tag(1, 0)), time.Millisecond)),
	}
	check(streams[0].Flowing(50), streams[1].Flowing(50), event(), streams[0].Flowing(unbroken), streams[1].Flowing(50))
	there, back := streams[0].Stop(), streams[1].Stop()
	t.record(quantity, max(there.Gap, back.Gap).Seconds()*1000)
	t.record("duplicates", float64(there.Duplicates+back.Duplicates))
}

func cuts(t *trial) {
	t.ring(labnet.Direct)
	for _, link := range t.network.Links {
		for _, end := range link.Ends {
			t.outage("cut", link.Bridges[0].Host, link.Bridges[1].Host, func() error { return end.SetUp(false) })
			t.outage("return", link.Bridges[0].Host, link.Bridges[1].Host, func() error { return end.SetUp(true) })
		}
	}
}

// busyCuts has so many frames that a cache sends most of them unchecked.
func busyCuts(t *trial) {
	t.ring(labnet.Direct)
	for _, link := range t.network.Links {
		a, b := link.Bridges[0].Host, link.Bridges[1].Host
		for _, end := range link.Ends {
			check(a.Greet(b))
			during(func() error {
				_, err := traffic.Blast(a.Interface, frames(a, b, 64), 20_000, time.Second)
				return err
			}, func() {
				t.outage("cut", a, b, func() error { return errors.Join(t.Sleep(time.Second/2), end.SetUp(false)) })
			})
			check(end.SetUp(true), t.network.Settle())
		}
	}
}

func silences(t *trial) {
	t.ring(switches.Repeated)
	root := t.network.Bridges[0]
	var process *lab.Process
	if root.Daemon != nil {
		process = root.Daemon.Process
	} else {
		process = root.Program
	}
	for _, signal := range []syscall.Signal{syscall.SIGSTOP, syscall.SIGCONT} {
		t.outage("frozen", t.network.Bridges[1].Host, t.network.Bridges[5].Host, func() error { process.Signal(signal); return nil })
	}
	for i, fault := range []switches.Fault{switches.Silence, switches.Mute(0), switches.Mute(1)} {
		quantity := []string{"silent", "one-way", "one-way"}[i]
		for _, link := range t.network.Links {
			for _, fault := range []switches.Fault{fault, nil} {
				t.outage(quantity, link.Bridges[0].Host, link.Bridges[1].Host, func() error { switches.RepeaterOf(link).SetFault(fault); return nil })
			}
		}
	}
}
