package sim

import (
	"fmt"
	"strings"
	"testing"
)

// ring lays out a ring whose nodes take the kinds in turn.
func ring(size int, settings string, kinds ...string) string {
	var text strings.Builder
	for i := range size {
		fmt.Fprintf(&text, "%s b%d | %s\n", kinds[i%len(kinds)], i, settings)
	}
	for i := range size {
		fmt.Fprintf(&text, "link l%d b%d b%d\n", i, i, (i+1)%size)
	}
	return text.String()
}

func mustPlay(t *testing.T, scenario string) Report {
	t.Helper()
	report, err := play(t.Name(), scenario)
	if err != nil {
		t.Fatalf("%v in\n%s", err, scenario)
	}
	return report
}

func TestARingBeyondMaxAgeComesToRest(t *testing.T) {
	t.Parallel()
	const moveTheRoot = "rest\nset b6 | priority = 0; " + shortTimers + "\nreload b6\nrest quiet=7s\ncut l6\nrest quiet=7s\n"
	for _, kinds := range [][]string{{"bridge"}, {"switch"}, {"bridge", "switch"}, {"bridge", "bridge", "switch"}} {
		for _, size := range []int{13, 17} {
			mustPlay(t, ring(size, shortTimers, kinds...)+moveTheRoot)
		}
	}
}

func TestARingOfFiftyIsOneLANWhereverItIsCut(t *testing.T) {
	t.Parallel()
	const size = 50
	var others []string
	for i := 1; i < size; i++ {
		others = append(others, fmt.Sprint("b", i))
	}
	scenario := "unwatched\n" + ring(size, "", "bridge") + "settle\ncut l0\nsettle\nmend l0\n"
	for link := 1; link < size; link++ {
		scenario += fmt.Sprintf("cut l%d\nrun 200ms\nexpect reaches b0 | %s\nmend l%[1]d\nrun 100ms\n", link, strings.Join(others, " "))
	}
	mustPlay(t, scenario)
}

func TestAgeRisesOnlyBesideOrdinarySwitches(t *testing.T) {
	t.Parallel()
	// Cut at the root, the ring is a row of 23 links, of which six have a switch at one end.
	kinds := []string{"bridge", "bridge", "bridge", "bridge", "switch", "bridge", "bridge", "bridge"}
	mustPlay(t, ring(24, shortTimers, kinds...)+"cut l0\nsettle\nexpect note b1 | 6 s old here")
}
