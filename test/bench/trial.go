package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/procfs"
	"golang.org/x/sys/unix"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

// trial is one set-up with one software. Its first failure ends it.
type trial struct {
	*lab.Lab
	ctx     context.Context
	network *testbed.Network
	name    string
	rival   rival
	round   int
	results results
	// otherBuild, if set, takes turns with this trial.
	otherBuild *trial
	// prepare, if set, gets each link of a line before it starts.
	prepare func(*labnet.Link)
	// topSettings are for a line's daemons, outside any table.
	topSettings string
	connections []net.Conn
}

type abandoned struct{ error }

func runTrial(ctx context.Context, binary string, s setup, who rival, round int, into results) (err error) {
	l, err := lab.New(ctx, binary)
	if err != nil {
		return err
	}
	l.WithoutCache = who == sockets
	defer func() {
		cause := recover()
		failure, isFailure := cause.(abandoned)
		err = errors.Join(failure.error, l.Close())
		if cause != nil && !isFailure {
			panic(cause)
		}
	}()
	s.measure(&trial{Lab: l, ctx: ctx, name: s.name, rival: who, round: round, results: into})
	return nil
}

func check(errs ...error) {
	if err := errors.Join(errs...); err != nil {
		panic(abandoned{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func (t *trial) record(quantity string, value float64) {
	at := series{name: t.name + " " + quantity, rival: t.rival}
	t.results[at] = append(t.results[at], value)
}

func (t *trial) plan(plan testbed.Plan) testbed.Plan {
	plan.Software = map[string]testbed.Software{"": t.rival.software()}
	return plan
}

// line builds bridges in a row, with more hosts on the last, and returns the first host and those.
func (t *trial) line(bridges, mtu, moreHosts int, settings string) (first *labhost.Host, more []*labhost.Host) {
	plan := t.plan(testbed.Plan{NoTree: true, MTU: mtu, Settings: map[string]string{"": t.topSettings + "[[port]]\nname = \"p*\"\nedge = true\nrole = \"access\"\n" + settings}})
	t.network = must(testbed.Wire(t.Lab, topology.Mesh(bridges), plan))
	for i := range moreHosts {
		h := must(labhost.Attach(t.Lab, fmt.Sprint("host ", i), t.network.Bridges[bridges-1].AddPort(fmt.Sprint("p", i))))
		check(h.Number(100 + i))
		more = append(more, h)
	}
	for _, link := range t.network.Links {
		if t.prepare != nil {
			t.prepare(link)
		}
	}
	first = t.network.Bridges[0].Host
	check(t.network.Start(plan))
	check(t.network.Settle(), first.Greet(more[0]))
	// A listening socket would make the host copy every frame.
	first.StopListening()
	more[0].StopListening()
	return first, more
}

// loadType is an EtherType that hosts count and drop at once.
const loadType = 0x88b7

// loadFrame takes the size on the wire, where four bytes are the FCS.
func loadFrame(to, from ether.Addr, size int) []byte {
	return append(ether.AppendHeader(nil, to, from, loadType), make([]byte, size-ether.HeaderLen-4)...)
}

// usage adds up the bridging processes, of which the kernel bridge has none.
func (t *trial) usage() (total procs.Usage) {
	for _, b := range t.network.Bridges {
		var usage procs.Usage
		if b.Daemon != nil {
			usage = must(procs.UsageOf(b.Daemon.Process))
		} else if b.Program != nil {
			usage = must(procs.UsageOf(b.Program))
		}
		total.CPU += usage.CPU
		total.Memory += usage.Memory
	}
	return total
}

// load is the outcome of a blast, in millions of frames a second.
type load struct {
	offered, carried float64
	cpuPerFrame      time.Duration
}

// blast counts at the receiving hosts.
func (t *trial) blast(from *labhost.Host, frames [][]byte, rate float64, to ...*labhost.Host) load {
	received := func() (total uint64) {
		for _, h := range to {
			total += must(netconf.Counters(h.Interface)).RxPackets
		}
		return total
	}
	must(traffic.Blast(from.Interface, frames, rate*1e6, *duration/10))
	before := received()
	cpu := t.usage().CPU
	start := time.Now()
	sent := must(traffic.Blast(from.Interface, frames, rate*1e6, *duration))
	arrived, microseconds := received()-before, float64(time.Since(start).Microseconds())
	if arrived < 1000 {
		check(fmt.Errorf("only %d of %d frames arrived", arrived, sent))
	}
	return load{
		offered:     float64(sent) / microseconds,
		carried:     float64(arrived) / microseconds,
		cpuPerFrame: (t.usage().CPU - cpu) / time.Duration(arrived),
	}
}

// busyTime is the CPU time of the whole machine so far.
func busyTime() float64 {
	spent := must(must(procfs.NewDefaultFS()).Stat()).CPUTotal
	return spent.User + spent.Nice + spent.System + spent.IRQ + spent.SoftIRQ
}

// receivedByIP counts in the host's stack, since the counters of a local port leave cached frames out.
func receivedByIP(h *labhost.Host) float64 {
	var figures procfs.ProcNetstat
	check(h.Box.Do(func() error {
		thread, err := procfs.NewProc(unix.Gettid())
		if err == nil {
			figures, err = thread.Netstat()
		}
		return err
	}))
	return *figures.InOctets
}

// recordTCP records one flow's Gbit/s, and the milliseconds of CPU that the machine spends on each gigabit.
func (t *trial) recordTCP(from, to *labhost.Host) {
	cpu, bytes := busyTime(), receivedByIP(to)
	t.record("tcp", t.tcp(from, to, 1, *duration)/1e9)
	t.record("tcp cpu", 1000*(busyTime()-cpu)/((receivedByIP(to)-bytes)*8/1e9))
}

// tcp returns bits per second, or zero if next to nothing was carried.
func (t *trial) tcp(from, to *labhost.Host, flows int, length time.Duration) float64 {
	server := must(to.Box.Start(nil, "iperf3", "--server", "--one-off", "--forceflush"))
	defer server.Kill()
	check(t.Wait(func() error {
		if !strings.Contains(server.Output(), "listening") {
			return errors.New("iperf3 does not listen")
		}
		return nil
	}))
	output := must(from.Box.Run("iperf3", "--client", to.IPv4.String(), "--json", "--connect-timeout", "5000",
		"--parallel", strconv.Itoa(flows), "--omit", "1", "--time", fmt.Sprint(int(max(length.Seconds(), 1)))))
	var report struct {
		End struct {
			Received struct {
				Rate float64 `json:"bits_per_second"`
			} `json:"sum_received"`
		} `json:"end"`
	}
	check(json.Unmarshal([]byte(output), &report))
	if rate := report.End.Received.Rate; rate >= 5e6 {
		return rate
	}
	return 0
}

var pingTime = regexp.MustCompile(`time=([0-9.]+) ms`)

// ping returns the round trips in microseconds.
func (t *trial) ping(from, to *labhost.Host, interval time.Duration) (times []float64) {
	output := must(from.Box.Run("ping", "-n", "-i", fmt.Sprint(interval.Seconds()), "-c", fmt.Sprint(int(*duration/interval)), to.IPv4.String()))
	for _, match := range pingTime.FindAllStringSubmatch(output, -1) {
		times = append(times, 1000*must(strconv.ParseFloat(match[1], 64)))
	}
	return times
}
