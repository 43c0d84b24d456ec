package sim

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"bridged/internal/api"
)

// costlyMesh joins some daemons by links of any cost, and gives most an uplink to one of two switches.
func costlyMesh(random *rand.Rand) string {
	var text strings.Builder
	line := func(format string, arguments ...any) { fmt.Fprintf(&text, format+"\n", arguments...) }
	cost := func() int { return []int{2, 10, 10, 50, 200}[random.IntN(5)] }
	boxes := 2 + random.IntN(4)
	for b := range boxes {
		line("bridge b%d | priority = %d", b, 4096*(7+random.IntN(2)))
	}
	line("standard s0 | priority = %d", []int{4096, 61440}[random.IntN(2)])
	line("standard s1 | priority = 61440")
	line("link trunk s0 s1 cost=%d", cost())
	for b := range boxes {
		for i := range min(b, 1+random.IntN(2)) {
			line("link m%d%d b%d b%d cost=%d", b, i, b, random.IntN(b), cost())
		}
		if random.IntN(4) > 0 {
			line("link u%d b%d s%d cost=%d", b, b, random.IntN(3)/2, cost())
		}
	}
	return text.String() + "rest\n"
}

var (
	backupCure = regexp.MustCompile(`set backup = true on (.*) to open`)
	cureEnd    = regexp.MustCompile(`(m\d+)(?: of (b\d+))?`)
)

func TestFollowingASuggestionOfBackupOpensAnUplink(t *testing.T) {
	t.Parallel()
	followed := 0
	for seed := range uint64(100) {
		n := &network{now: 1}
		scenario := ""
		run := func(more string) {
			t.Helper()
			scenario += more
			for line := range strings.Lines(more) {
				n.perform(line)
			}
			if n.failure != nil {
				t.Fatalf("%v in\n%s", n.failure, scenario)
			}
		}
		run(costlyMesh(rand.New(rand.NewPCG(seed, 0))))
		b, note := n.firstSuggestion()
		if b == nil {
			continue
		}
		followed++
		before := n.openUplinks()
		for _, end := range cureEnd.FindAllStringSubmatch(backupCure.FindStringSubmatch(note.Cure)[1], -1) {
			run(fmt.Sprintf("port %[1]s %[2]s | backup = true\nreload %[1]s\n", cmp.Or(end[2], b.name), end[1]))
		}
		run("rest\n")
		hasOpened := slices.ContainsFunc(n.openUplinks(), func(name string) bool { return !slices.Contains(before, name) })
		if !hasOpened || slices.Contains(b.bridge.Report.Snapshot().Status.Notes, note) {
			t.Errorf("after the cure of %s's note %q the open uplinks are %v, and were %v, in\n%s", b.name, note.Problem, n.openUplinks(), before, scenario)
		}
	}
	t.Logf("%d suggestions were followed", followed)
	if followed < 10 {
		t.Error("that is too few")
	}
}

func (n *network) firstSuggestion() (*node, api.Note) {
	for _, b := range n.nodes {
		if !b.isOurs() {
			continue
		}
		for _, note := range b.bridge.Report.Snapshot().Status.Notes {
			if backupCure.MatchString(note.Cure) {
				return b, note
			}
		}
	}
	return nil, api.Note{}
}

// openUplinks lists those that forward at both ends.
func (n *network) openUplinks() (open []string) {
	for _, w := range n.cables {
		if strings.HasPrefix(w.name, "u") && n.isBare(w.ends[0]) && n.isBare(w.ends[1]) {
			open = append(open, w.name)
		}
	}
	return open
}
