package main

import (
	"errors"
	"io"
	"slices"
	"time"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/test/lab/netconf"
	"bridged/test/lab/traffic"
)

// A core whose sibling another virtual machine uses is half as fast, and that changes from second
// to second. So these set-ups have bridged, the kernel bridge and any other build up at once, and measure them in short turns.
const (
	turnLength = 60 * time.Millisecond
	turns      = 40
	// warmingTurns are not recorded.
	warmingTurns = 10
)

// meter measures one turn.
type meter func() float64

// meters make one for each quantity.
type meters map[string]func(t *trial, from, to *labhost.Host) meter

var (
	tcpAlone    = meters{"tcp": tcpMeter}
	floodAlone  = meters{"64": floodMeter}
	tcpAndSmall = meters{"tcp": tcpMeter, "64": smallMeter}
)

// builder makes a network, and returns the hosts at its ends.
type builder func(*trial) (from, to *labhost.Host)

func rowOf(bridges int) builder {
	return func(t *trial) (from, to *labhost.Host) {
		from, more := t.line(bridges, 1500, 1, "")
		return from, more[0]
	}
}

func withoutCache(build builder) builder {
	return func(t *trial) (from, to *labhost.Host) {
		t.WithoutCache = true
		return build(t)
	}
}

// fanOut has eight hosts for a flood to go to, and returns the first.
func fanOut(t *trial) (from, to *labhost.Host) {
	from, more := t.line(1, 1500, 8, "")
	for _, h := range more {
		h.StopListening()
	}
	return from, more[0]
}

func inTurns(name string, build builder, wanted meters) setup {
	return setup{name: "turns " + name, rivals: alone, isInTurns: true, measure: func(ours *trial) {
		theirs := *ours
		theirs.rival = kernel
		trials := []*trial{ours, &theirs}
		if ours.otherBuild != nil {
			trials = append(trials, ours.otherBuild)
		}
		if ours.round%2 == 1 { // so that neither build always follows the other
			slices.Reverse(trials)
		}
		takeTurns(trials, build, wanted)
	}}
}

func takeTurns(trials []*trial, build builder, wanted meters) {
	from := make([]*labhost.Host, len(trials))
	to := make([]*labhost.Host, len(trials))
	for i, t := range trials {
		defer t.closeConnections()
		from[i], to[i] = build(t)
	}
	for quantity, start := range wanted {
		var measure []meter
		for i, t := range trials {
			measure = append(measure, start(t, from[i], to[i]))
		}
		for turn := -warmingTurns; turn < turns; turn++ {
			for i, t := range trials {
				if value := measure[i](); turn >= 0 {
					t.record(quantity, value)
				}
			}
		}
	}
}

func (t *trial) closeConnections() {
	for _, connection := range t.connections {
		_ = connection.Close() // all has been read
	}
}

func smallMeter(_ *trial, from, to *labhost.Host) meter {
	return blastMeter(from, to, frames(from, to, 64), turnLength)
}

func floodMeter(_ *trial, from, to *labhost.Host) meter {
	return blastMeter(from, to, [][]byte{loadFrame(ether.Broadcast, from.Address, 64)}, turnLength)
}

// blastMeter gives millions of frames a second.
func blastMeter(from, to *labhost.Host, load [][]byte, length time.Duration) meter {
	received := func() uint64 { return must(netconf.Counters(to.Interface)).RxPackets }
	return func() float64 {
		before := received()
		must(traffic.Blast(from.Interface, load, 0, length))
		after := received()
		// A daemon that still emptied its rings would slow the next turn down.
		for last := before; last != received(); time.Sleep(2 * time.Millisecond) {
			last = received()
		}
		return float64(after-before) / float64(length.Microseconds())
	}
}

// tcpMeter gives Gbit/s. Each turn ends when all has been read, so that none runs into the next.
func tcpMeter(t *trial, from, to *labhost.Host) meter {
	client, server, err := traffic.Connect(from.Box, to.Box, to.IPv4)
	check(err)
	t.connections = append(t.connections, client, server)
	filler, room := make([]byte, 128<<10), make([]byte, 128<<10)
	last := make([]byte, len(filler))
	last[0] = 1
	return func() float64 {
		start, bytes := time.Now(), 0
		check(client.SetDeadline(start.Add(lab.Patience)), server.SetDeadline(start.Add(lab.Patience)))
		during(func() (err error) {
			for err == nil && time.Since(start) < turnLength {
				_, err = client.Write(filler)
			}
			_, lastErr := client.Write(last)
			return errors.Join(err, lastErr)
		}, func() {
			for room[0] = 0; room[0] == 0; {
				bytes += must(io.ReadFull(server, room))
			}
		})
		return float64(bytes) * 8 / time.Since(start).Seconds() / 1e9
	}
}
