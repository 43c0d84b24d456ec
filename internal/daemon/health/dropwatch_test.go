package health

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/forward"
)

func TestEveryDropReasonHasBeenThoughtOf(t *testing.T) {
	page, err := os.ReadFile("../../../docs/metrics.md")
	if err != nil {
		t.Fatal(err)
	}
	words := map[concern]string{never: "no", always: "at once", ifLasting: "if lasting", ifHeavy: "if heavy"}
	for reason := forward.NoDrop + 1; reason < forward.Reasons; reason++ {
		advice, isListed := dropAdvices[reason]
		if !isListed || advice.concern != never && (advice.problem == "" || advice.cure == "") {
			t.Errorf("%v has the advice %+v", reason, advice)
		}
		if row := fmt.Sprintf("`%v` . \\w+ . %s ", reason, words[advice.concern]); !regexp.MustCompile(row).Match(page) {
			t.Errorf("the manual lacks %s", row)
		}
	}
}

// noted takes a character for each second: a dot, or the drops among its 500 frames. It marks those with a note.
func noted(reason forward.Reason, seconds string) string {
	watch, now := dropWatch{}, time.Unix(1e9, 0)
	counters := api.Counters{Drops: map[string]uint64{}}
	var marks strings.Builder
	for _, second := range seconds {
		if second != '.' {
			counters.Drops[reason.String()] += uint64(second - '0')
		}
		counters.Received.Frames += 500
		// An admin who keeps asking must change nothing.
		var found []dropFinding
		for range 10 {
			found = watch.look(now, "eth1", 1500, counters)
			now = now.Add(100 * time.Millisecond)
		}
		marks.WriteByte(".!"[len(found)])
	}
	return marks.String()
}

func TestWhenDropsAreNoted(t *testing.T) {
	quiet := func(seconds int) string { return strings.Repeat(".", seconds) }
	note := func(seconds int) string { return strings.Repeat("!", seconds) }
	for name, c := range map[string]struct {
		reason      forward.Reason
		drops, want string
	}{
		"normal":                    {forward.SamePort, "9999", "...."},
		"a single fault":            {forward.TooBig, ".1" + quiet(31), "." + note(30) + ".."},
		"a moment of healing":       {forward.NoRoute, ".99" + quiet(12) + "9", quiet(16)},
		"lasting, and then cured":   {forward.NoRoute, "1.1.1" + quiet(12), "...." + note(10) + "..."},
		"TCP that finds its rate":   {forward.QueueFull, "44444", "....."},
		"more than one in hundred":  {forward.QueueFull, "66666", "..!!!"},
		"a ping in the wrong VLAN":  {forward.VLANFiltered, "1111", "..!!"},
		"a stray frame in a minute": {forward.VLANFiltered, strings.Repeat("1"+quiet(59), 3), quiet(180)},
	} {
		if got := noted(c.reason, c.drops); got != c.want {
			t.Errorf("%s:\ndrops %s\ngot   %s\nwant  %s", name, c.drops, got, c.want)
		}
	}
}
