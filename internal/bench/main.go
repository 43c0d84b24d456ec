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

	"bridged/internal/lab"
)

var (
	rounds   = flag.Int("rounds", 5, "how often each set-up is built and measured")
	duration = flag.Duration("time", 2*time.Second, "the length of one measurement")
	only     = flag.String("only", "", "run just the set-ups whose name and software match this pattern")
	binary   = flag.String("binary", "", "measure this bridged, and do not build one")
)

// setup is a network and what is measured on it.
type setup struct {
	name     string
	software []lab.Software
	// once is for set-ups that repeat within themselves.
	once    bool
	measure func(*trial)
}

var (
	everyone = []lab.Software{lab.Bridged, lab.Kernel, lab.OpenVSwitch}
	alone    = everyone[:1]
)

var setups = []setup{
	{"one", everyone, false, oneBridge},
	{"small", everyone, false, smallFrames},
	{"three", everyone, false, threeBridges(1500)},
	{"jumbo", alone, false, threeBridges(9000)},
	{"stations", alone, false, manyStations},
	{"ports", alone, false, manyPorts},
	{"flood", everyone, false, flood},
	{"idle", alone, false, idle},
	{"priority", alone, false, urgentUnderLoad},
	{"spines", everyone[:2], false, spines},
	{"sets", alone, false, pathSets},
	{"cuts", []lab.Software{lab.Bridged, lab.OpenVSwitch}, true, cuts},
	{"silence", []lab.Software{lab.Bridged, lab.OpenVSwitch}, true, silences},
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
		if *binary, err = lab.Compile(dir, false); err != nil {
			return err
		}
	}
	all, failed := results{}, error(nil)
	for round := range *rounds {
		for _, s := range setups {
			for _, software := range s.software {
				if name := fmt.Sprint(s.name, " ", software); chosen.MatchString(name) && (round == 0 || !s.once) && ctx.Err() == nil {
					fmt.Fprintf(os.Stderr, "round %d: %s\n", round+1, name)
					if err := runTrial(ctx, s, software, round, all); err != nil && software == lab.Bridged {
						failed = errors.Join(failed, fmt.Errorf("%s: %w", name, err))
					} else if err != nil {
						fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
					}
				}
			}
		}
	}
	all.print(os.Stdout)
	return errors.Join(failed, ctx.Err())
}
