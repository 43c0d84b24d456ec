// Command bench measures bridged beside the kernel bridge and Open vSwitch, in
// network namespaces, and prints the table of docs/performance.md.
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

	"bridged/internal/demo/lab"
)

var (
	rounds   = flag.Int("rounds", 5, "how often each set-up is built and measured")
	duration = flag.Duration("time", 2*time.Second, "the length of one measurement")
	only     = flag.String("only", "", "run just the set-ups whose name and software match this pattern")
	binary   = flag.String("binary", "", "measure this bridged, and do not build one")
	against  = flag.String("against", "", "also measure this bridged in each round, and give the ratios to it")
)

// setup is a network and what is measured on it.
type setup struct {
	name     string
	software []lab.Software
	// once is for set-ups that repeat within themselves, or that run in virtual time.
	once    bool
	measure func(*trial)
}

var (
	everyone = []lab.Software{lab.Bridged, lab.Kernel, lab.OpenVSwitch}
	alone    = everyone[:1]
)

var setups = []setup{
	{name: "one", software: everyone, measure: oneBridge},
	{name: "small", software: everyone, measure: smallFrames},
	{name: "ip", software: everyone, measure: smallPackets},
	{name: "big", software: alone, measure: bigTCP},
	{name: "three", software: everyone, measure: threeBridges(1500)},
	{name: "jumbo", software: alone, measure: threeBridges(9000)},
	{name: "wire", software: everyone, measure: wireLike},
	{name: "wrapped", software: alone, measure: wrappedOnly(1500)},
	{name: "wrapped jumbo", software: alone, measure: wrappedOnly(9000)},
	{name: "short", software: alone, measure: shortConversations},
	{name: "stations", software: alone, measure: manyStations},
	{name: "ports", software: alone, measure: manyPorts},
	{name: "start", software: alone, measure: manyPortsStart},
	{name: "flood", software: everyone, measure: flood},
	{name: "idle", software: alone, measure: idle},
	{name: "priority", software: alone, measure: urgentUnderLoad},
	{name: "spines", software: everyone[:2], measure: spines},
	{name: "sets", software: alone, measure: pathSets},
	{name: "grid", software: alone, measure: grid},
	{name: "size", software: alone, once: true, measure: sizes},
	{name: "cuts", software: []lab.Software{lab.Bridged, lab.OpenVSwitch}, once: true, measure: cuts},
	{name: "silence", software: []lab.Software{lab.Bridged, lab.OpenVSwitch}, once: true, measure: silences},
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
	if !lab.Privileged() {
		return errors.New("the benchmark needs root")
	}
	for _, program := range append([]string{"ip", "iperf3", "ping"}, lab.OVSPrograms...) {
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
		*binary, err = lab.Compile(dir, false)
		if err != nil {
			return err
		}
	}
	all := results{}
	other := results{}
	var failed error
	for round := range *rounds {
		for _, s := range setups {
			for _, software := range s.software {
				if name := fmt.Sprint(s.name, " ", software); chosen.MatchString(name) && (round == 0 || !s.once) && ctx.Err() == nil {
					fmt.Fprintf(os.Stderr, "round %d: %s\n", round+1, name)
					// Which of two builds goes first changes from round to round.
					compare := func(turn int) {
						if *against != "" && software == lab.Bridged && round%2 == turn {
							if err := runTrial(ctx, *against, s, software, round, other); err != nil {
								fmt.Fprintf(os.Stderr, "%s, with %s: %v\n", name, *against, err)
							}
						}
					}
					compare(0)
					err := runTrial(ctx, *binary, s, software, round, all)
					compare(1)
					if err != nil && software == lab.Bridged {
						failed = errors.Join(failed, fmt.Errorf("%s: %w", name, err))
					} else if err != nil {
						fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
					}
				}
			}
		}
	}
	all.print(os.Stdout, other)
	all.printSizes(os.Stdout)
	return errors.Join(failed, ctx.Err())
}
