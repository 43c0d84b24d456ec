package main

import (
	"errors"
	"io"
	"time"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/test/lab/netconf"
	"bridged/test/lab/traffic"
)

// A core whose sibling another virtual machine uses is half as fast, and that changes from second
// to second. So these set-ups have bridged and the kernel bridge up at once, and measure them in short turns.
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

func inTurns(build builder, wanted meters) func(*trial) {
	return func(ours *trial) {
		theirs := *ours
		theirs.rival = kernel
		defer ours.closeConnections()
		defer theirs.closeConnections()
		a, b := build(ours)
		c, d := build(&theirs)
		for quantity, start := range wanted {
			measureOurs, measureTheirs := start(ours, a, b), start(&theirs, c, d)
			for turn := -warmingTurns; turn < turns; turn++ {
				ourValue, theirValue := measureOurs(), measureTheirs()
				if turn >= 0 {
					ours.record(quantity, ourValue)
					theirs.record(quantity, theirValue)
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

// blastMeter gives millions of frames a second.
func blastMeter(from, to *labhost.Host, load [][]byte, length time.Duration) meter {
	return func() float64 {
		before := must(netconf.Counters(to.Interface)).RxPackets
		must(traffic.Blast(from.Interface, load, 0, length))
		return float64(must(netconf.Counters(to.Interface)).RxPackets-before) / float64(length.Microseconds())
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
