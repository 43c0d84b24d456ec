package sim

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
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
	recordTo  = flag.String("record", "", "a folder for the record of each run")
	entries   = flag.Bool("entries", false, "record each entry in full, and not just digests")
)

// play runs a scenario as the flags say.
func play(name, scenario string) (Report, error) {
	var options Options
	if *tracing {
		options.Trace = os.Stdout
	}
	if *recordTo == "" {
		return Run(scenario, options)
	}
	var text bytes.Buffer
	options.Record = &Record{}
	if *entries {
		options.Record.Entries = &text
	}
	report, err := Run(scenario, options)
	for _, line := range options.Record.Summary() {
		fmt.Fprintln(&text, line)
	}
	return report, errors.Join(err, os.MkdirAll(*recordTo, 0o755), os.WriteFile(filepath.Join(*recordTo, name), text.Bytes(), 0o644))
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
	var played int
	var mu sync.Mutex
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < *seeds && failures.Load() < 10; i = next.Add(1) - 1 {
				scenario := Generate(*firstSeed + i)
				report, err := play(fmt.Sprint("seed-", *firstSeed+i), scenario)
				if err != nil {
					failures.Add(1)
					t.Errorf("seed %d: %v\nTo replay, save this and pass it with -scenario:\n%s", *firstSeed+i, err, scenario)
				}
				mu.Lock()
				total.Add(report)
				played++
				mu.Unlock()
			}
		})
	}
	workers.Wait()
	t.Logf("%d seeds, %d events, %d changes of forwarding", played, total.Events, total.Checks)
	t.Logf("%d aliased frames restored, %d refused", total.Restored, total.Refused)
	if played >= 100 && (total.Restored == 0 || total.Refused == 0) {
		t.Error("the aliases were not put to the test")
	}
	for excuse, cycles := range total.Cycles {
		t.Logf("%d cycles %v, the longest for %v", cycles.Count, Excuse(excuse), cycles.Longest)
	}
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
				_, err = play(filepath.Base(file), string(scenario))
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
}

func TestARunDependsOnlyOnItsText(t *testing.T) {
	for seed := range uint64(5) {
		first, firstRecord := recorded(t, Generate(seed))
		second, secondRecord := recorded(t, Generate(seed))
		if first != second || first.Events == 0 {
			t.Errorf("seed %d gave %+v and then %+v", seed, first, second)
		}
		if !slices.Equal(firstRecord, secondRecord) {
			t.Errorf("seed %d left the records %q and %q", seed, firstRecord, secondRecord)
		}
	}
}

func recorded(t *testing.T, scenario string) (Report, []string) {
	t.Helper()
	var record Record
	report, err := Run(scenario, Options{Record: &record})
	if err != nil {
		t.Fatal(err)
	}
	return report, record.Summary()
}

func TestAChangeShowsInTheRecordWhereItActsAndNowhereElse(t *testing.T) {
	const twoPairs = "bridge a\nbridge b\nbridge c | core.hello_interval = %q\nbridge d\nlink ab a b\nlink cd c d\nrun 2s"
	_, before := recorded(t, fmt.Sprintf(twoPairs, "100ms"))
	_, after := recorded(t, fmt.Sprintf(twoPairs, "70ms"))
	for track, wantSame := range map[string]bool{"ab frames": true, "a tables": true, "cd frames": false, "c tables": false} {
		i := slices.IndexFunc(before, func(line string) bool { return strings.HasPrefix(line, track) })
		if same := slices.Contains(after, before[i]); same != wantSame {
			t.Errorf("%s: the same is %v", track, same)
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
		"has lost":      "bridge a\nbridge b\nlink ab a b\nsettle\ntalk a b\ncut ab\nrun 1s\nexpect lost 500ms |",
		`got "a b"`:     "bridge a\nbridge b\nlink ab a b\nsettle\nexpect path a b 0 | b a",
	} {
		if _, err := Run(scenario, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want a failure with %q, got %v", want, err)
		}
	}
}
