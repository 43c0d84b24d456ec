// Command bench measures bridged beside the kernel bridge and Open vSwitch, in
// network namespaces, and prints the tables of docs/internals/benchmarks.md.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"time"

	"bridged/internal/demo/userns"
	"bridged/test/lab/procs"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

var (
	rounds   = flag.Int("rounds", 5, "how often each set-up is built and measured")
	duration = flag.Duration("time", 2*time.Second, "the length of one measurement")
	only     = flag.String("only", "", "run just the set-ups whose name and software match this pattern")
	binary   = flag.String("binary", "", "measure this bridged, and do not build one")
	against  = flag.String("against", "", "also measure this bridged in each round, and give the ratios to it")
)

// rival is a column of the report.
type rival uint8

const (
	bridged rival = iota
	// sockets is bridged without the kernel cache.
	sockets
	kernel
	openVSwitch
)

func (r rival) software() testbed.Software {
	return [...]testbed.Software{bridged: testbed.Bridged, sockets: testbed.Bridged, kernel: switches.Kernel, openVSwitch: switches.OpenVSwitch}[r]
}

func (r rival) String() string {
	if r == sockets {
		return "sockets"
	}
	return r.software().String()
}

// setup is a network and what is measured on it.
type setup struct {
	name   string
	rivals []rival
	// once is for set-ups that repeat within themselves, or that run in virtual time.
	once bool
	// isInTurns is for set-ups that measure the other build themselves.
	isInTurns bool
	measure   func(*trial)
}

// A shared machine's speed drifts within seconds, so both forms of bridged run next to the kernel bridge.
var (
	everyone = []rival{bridged, kernel, sockets, openVSwitch}
	butOVS   = everyone[:3]
	bothWays = []rival{bridged, sockets}
	alone    = everyone[:1]
)

var setups = []setup{
	inTurns("1", rowOf(1), tcpAndSmall),
	inTurns("3", rowOf(3), tcpAndSmall),
	inTurns("boxes", twoBoxes, tcpAlone),
	inTurns("flood", fanOut, floodAlone),
	inTurns("uncached 1", withoutCache(rowOf(1)), tcpAndSmall),
	inTurns("uncached 3", withoutCache(rowOf(3)), tcpAndSmall),
	{name: "one", rivals: everyone, measure: oneBridge},
	{name: "small", rivals: everyone, measure: smallFrames},
	{name: "ip", rivals: everyone, measure: smallPackets},
	{name: "big", rivals: butOVS, measure: bigTCP},
	{name: "three", rivals: everyone, measure: threeBridges(1500)},
	{name: "jumbo", rivals: bothWays, measure: threeBridges(9000)},
	{name: "wire", rivals: everyone, measure: wireLike},
	{name: "boxes", rivals: everyone, measure: boxToBox},
	{name: "connections", rivals: butOVS, measure: newConnections},
	{name: "pairs", rivals: butOVS, measure: manyPairs},
	{name: "flap", rivals: butOVS, measure: besideAFlappingLink},
	{name: "entering", rivals: alone, measure: enteringTheCache},
	{name: "workers", rivals: []rival{bridged, kernel}, measure: twoWorkers},
	{name: "wrapped", rivals: alone, measure: wrappedOnly(1500)},
	{name: "wrapped jumbo", rivals: alone, measure: wrappedOnly(9000)},
	{name: "short", rivals: alone, measure: shortConversations},
	{name: "stations", rivals: bothWays, measure: manyStations},
	{name: "ports", rivals: bothWays, measure: manyPorts},
	{name: "start", rivals: bothWays, measure: manyPortsStart},
	{name: "quiet", rivals: bothWays, measure: quietPorts},
	{name: "flood", rivals: everyone, measure: flood},
	{name: "idle", rivals: bothWays, measure: idle},
	{name: "priority", rivals: bothWays, measure: urgentUnderLoad},
	{name: "spines", rivals: []rival{bridged, kernel}, measure: spines},
	{name: "sets", rivals: alone, measure: pathSets},
	{name: "grid", rivals: alone, measure: grid},
	{name: "size", rivals: alone, once: true, measure: sizes},
	{name: "restarts", rivals: alone, once: true, measure: restarts},
	{name: "cuts", rivals: []rival{bridged, openVSwitch}, once: true, measure: cuts},
	{name: "busy cuts", rivals: bothWays, once: true, measure: busyCuts},
	{name: "silence", rivals: []rival{bridged, openVSwitch}, once: true, measure: silences},
}

func main() {
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context) error {
	chosen, err := regexp.Compile(*only)
	if err != nil {
		return err
	}
	if !userns.Privileged() {
		return errors.New("the benchmark needs root")
	}
	for _, program := range append([]string{"ip", "iperf3", "ping"}, switches.OVSPrograms...) {
		if _, err := exec.LookPath(program); err != nil {
			fmt.Fprintf(os.Stderr, "%s is not installed, so what needs it is not measured\n", program)
		}
	}
	dir, err := os.MkdirTemp("", "bridged-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if *binary == "" {
		*binary, err = procs.Compile(dir, false)
		if err != nil {
			return err
		}
	}
	all := results{}
	other := results{}
	var failed error
	for round := range *rounds {
		for _, s := range setups {
			for _, who := range s.rivals {
				if chosen.MatchString(fmt.Sprint(s.name, " ", who)) && (round == 0 || !s.once) && ctx.Err() == nil {
					failed = errors.Join(failed, s.run(ctx, who, round, all, other))
				}
			}
		}
	}
	all.print(os.Stdout, other)
	all.printSizes(os.Stdout)
	return errors.Join(failed, ctx.Err())
}

// run measures one rival once. Only a failure of this build is an error.
func (s setup) run(ctx context.Context, who rival, round int, all, other results) error {
	name := fmt.Sprint(s.name, " ", who)
	fmt.Fprintf(os.Stderr, "round %d: %s\n", round+1, name)
	if s.isInTurns && *against != "" {
		return s.runBothBuilds(ctx, round, all, other)
	}
	// Which of two builds goes first changes from round to round.
	compare := func(turn int) {
		if *against == "" || who != bridged || round%2 != turn {
			return
		}
		if err := runTrial(ctx, *against, s, who, round, other); err != nil {
			fmt.Fprintf(os.Stderr, "%s, with %s: %v\n", name, *against, err)
		}
	}
	compare(0)
	err := runTrial(ctx, *binary, s, who, round, all)
	compare(1)
	switch {
	case err == nil:
	case who.software() == testbed.Bridged:
		return fmt.Errorf("%s: %w", name, err)
	default:
		fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
	}
	return nil
}

// runBothBuilds gives each build a lab, so that both are up at once.
func (s setup) runBothBuilds(ctx context.Context, round int, all, other results) error {
	return runTrial(ctx, *against, setup{name: s.name, measure: func(otherBuild *trial) {
		check(runTrial(ctx, *binary, setup{name: s.name, measure: func(ours *trial) {
			ours.otherBuild = otherBuild
			s.measure(ours)
		}}, bridged, round, all))
	}}, bridged, round, other)
}
