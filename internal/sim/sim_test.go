package sim

import (
	"flag"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

var (
	seeds     = flag.Uint64("seeds", 300, "how many random scenarios to run")
	firstSeed = flag.Uint64("seed", 1, "the first seed")
	replay    = flag.String("scenario", "testdata/*.txt", "the scenario files to run")
	tracing   = flag.Bool("changes", false, "print each change of a bridge's forwarding")
)

func traceOutput() io.Writer {
	if *tracing {
		return os.Stdout
	}
	return nil
}

// A run makes much garbage and keeps little, so collecting rarely costs no memory to speak of.
func TestMain(m *testing.M) {
	debug.SetGCPercent(1000)
	m.Run()
}

func TestRandomFaults(t *testing.T) {
	t.Parallel()
	var next, failures atomic.Uint64
	var total Report
	var mu sync.Mutex
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < *seeds && failures.Load() < 10; i = next.Add(1) - 1 {
				scenario := Generate(*firstSeed + i)
				report, err := Run(scenario, traceOutput())
				if err != nil {
					failures.Add(1)
					t.Errorf("seed %d: %v\nTo replay, save this and pass it with -scenario:\n%s", *firstSeed+i, err, scenario)
				}
				mu.Lock()
				total.Add(report)
				mu.Unlock()
			}
		})
	}
	workers.Wait()
	t.Logf("%d seeds, %d events, %d changes of forwarding; %d cycles through plain links while a dead root aged out, the longest for %v",
		*seeds, total.Events, total.Checks, total.Loops, total.LongestLoop)
}

func TestScenarios(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob(*replay)
	if err != nil || len(files) == 0 {
		t.Fatalf("no scenarios in %s: %v", *replay, err)
	}
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txt"), func(t *testing.T) {
			scenario, err := os.ReadFile(file)
			if err == nil {
				_, err = Run(string(scenario), traceOutput())
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
}

func TestARunDependsOnlyOnItsText(t *testing.T) {
	for seed := range uint64(5) {
		first, _ := Run(Generate(seed), nil)
		if second, _ := Run(Generate(seed), nil); first != second || first.Events == 0 {
			t.Errorf("seed %d gave %+v and then %+v", seed, first, second)
		}
	}
}

// The checks must be able to fail.
func TestTheChecksCatchFaults(t *testing.T) {
	const triangle = "switch a\nswitch b\nswitch c\nlink ab a b\nlink bc b c\nlink ca c a\n"
	for want, scenario := range map[string]string{
		"can circulate": triangle + "port a * | edge = true\nport b * | edge = true\nport c * | edge = true\nsettle",
		"not settled":   "switch a\nswitch b\nlink ab a b\nport b ab | root_guard = true\nsettle",
		"reached b 0":   "bridge a\nbridge b\nlink ab a b\nport b host | pvid = 2\nsettle",
		`got "a b"`:     "bridge a\nbridge b\nlink ab a b\nsettle\nexpect path a b 0 | b a",
	} {
		if _, err := Run(scenario, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want a failure with %q, got %v", want, err)
		}
	}
}
