package repairs

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func problems(l *Log) string {
	var all []string
	for _, note := range l.Notes() {
		all = append(all, note.Problem)
	}
	return strings.Join(all, "\n")
}

func TestEveryKindHasANote(t *testing.T) {
	for kind, note := range notes {
		if note.Problem == "" || note.Cure == "" {
			t.Errorf("kind %d has %+v", kind, note)
		}
	}
}

func TestNotesEndAndThePortsCountsStay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := New(slog.New(slog.DiscardHandler))
		l.SetPorts([]string{"eth1", "eth2"})
		l.Add("eth1", RingStuck)
		l.Add("eth1", FenceRestored) // which opens nothing again
		l.Add("tap1", RingStuck)
		l.AddFailure("eth2", NotRestored, errors.New("one cause"))
		l.AddFailure("eth2", NotRestored, errors.New("another"))
		l.Dismiss("*1")
		if got := problems(l); got != "eth2 is no port, and still has some of a daemon's changes: another (2 so far)" {
			t.Errorf("after a dismissal there is\n%s", got)
		}
		time.Sleep(shownFor)
		if got := problems(l); got != "" {
			t.Errorf("later there is still\n%s", got)
		}
		l.Add("eth1", FinisherLost)
		if got := fmt.Sprint(l.Reopens("eth1"), l.Reopens("eth2"), l.Reopens("tap1")); got != "2 0 0" {
			t.Errorf("the counts are %s", got)
		}
	})
}

func TestARepeatIsLoggedUnlessItFollowsAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		l := New(slog.New(slog.NewTextHandler(&out, nil)))
		for _, step := range []struct {
			after time.Duration
			lines int
		}{{0, 0}, {time.Second / 2, 0}, {2 * time.Second, 1}, {shownFor, 1}} {
			time.Sleep(step.after)
			l.Add("eth1", MTURestored)
			if strings.Count(out.String(), "\n") != step.lines {
				t.Errorf("after %v the log has %q", step.after, out.String())
			}
		}
	})
}
