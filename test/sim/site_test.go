package sim

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

var siteSeeds = flag.Uint64("site-seeds", 2, "how many orders of the IDs and delays each cluster with uplinks is tried with")

// site is a ring of daemons b0, b1… with an uplink u0, u1… each to the site's switch s.
type site struct {
	boxes       int
	kind        string
	rootOutside bool
}

// layOut puts the daemons in a random order on the ring. The one with the lowest ID is b0, and the next b1.
func (s site) layOut(seed uint64) *strings.Builder {
	text := &strings.Builder{}
	fmt.Fprintf(text, "seed %d\n", seed)
	for b := range s.boxes {
		fmt.Fprintf(text, "bridge b%d\n", b)
	}
	switch {
	case s.kind == "standard" && s.rootOutside:
		text.WriteString("standard s | priority = 4096\n")
	case s.kind == "standard":
		text.WriteString("standard s | priority = 61440\n")
	default:
		fmt.Fprintln(text, strings.Replace(s.kind, "unmanaged", "unmanaged s host", 1))
		if s.rootOutside {
			text.WriteString("standard r | priority = 4096\nlink rs r s cost=20\n")
		}
	}
	order := rand.New(rand.NewPCG(seed, 0)).Perm(s.boxes)
	for i, b := range order {
		fmt.Fprintf(text, "link m%d b%d b%d cost=2\nlink u%d b%d s cost=20\n", i, b, order[(i+1)%s.boxes], b, b)
	}
	text.WriteString("settle\n")
	return text
}

func (s site) each(format string) (text string) {
	for b := range s.boxes {
		text += strings.NewReplacer("B", fmt.Sprint(b), "N", fmt.Sprint((b+1)%s.boxes)).Replace(format) + "\n"
	}
	return text
}

func (s site) uplinks(open int, down string) string {
	var states []string
	for b := range s.boxes {
		states = append(states, fmt.Sprint("u", b, " waiting"))
	}
	states[0] = "u0 " + down
	states[open] = fmt.Sprint("u", open, " open")
	expectations := s.each("expect uplinks bB | " + strings.Join(states, ", "))
	if open == 0 {
		expectations += s.each("expect note bB |")
	}
	return expectations
}

func forEachSite(t *testing.T, events func(site) string) {
	t.Parallel()
	for _, boxes := range []int{3, 6} {
		for _, kind := range []string{"standard", "unmanaged", "unmanaged drops-hellos"} {
			for _, rootOutside := range []bool{true, false} {
				s := site{boxes: boxes, kind: kind, rootOutside: rootOutside}
				for seed := range *siteSeeds {
					scenario := s.layOut(seed).String() + events(s)
					if _, err := Run(scenario, Options{}); err != nil {
						t.Errorf("%+v, seed %d: %v\n%s", s, seed, err, scenario)
					}
				}
			}
		}
	}
}

const (
	amongBoxes  = "talk bB bN every=2ms"
	fromOutside = "poll s bB every=2ms"
)

func TestTheOpenUplinkFailsAndReturns(t *testing.T) {
	for name, c := range map[string]struct{ traffic, most string }{
		"among the boxes": {amongBoxes, "20ms"},
		"from outside":    {fromOutside, "100ms"},
	} {
		t.Run(name, func(t *testing.T) {
			forEachSite(t, func(s site) string {
				lossIsSmall := "expect lost " + c.most + " |\n"
				return s.uplinks(0, "") + s.each(c.traffic) +
					"cut u0\nrun 1s\n" + lossIsSmall + s.uplinks(1, "down") +
					"run 4s\nmend u0\nrun 4s\n" + lossIsSmall + s.uplinks(0, "")
			})
		})
	}
}

func TestAMeshThatIsCutInTwoStaysJoined(t *testing.T) {
	forEachSite(t, func(s site) string {
		cut := fmt.Sprintf("cut m0\ncut m%d\n", s.boxes/2)
		return s.each(fromOutside) + cut + "run 1s\nexpect lost 200ms |\n" +
			"run 4s\n" + strings.ReplaceAll(cut, "cut", "mend") + "run 4s\nexpect lost 100ms |\n" + s.uplinks(0, "")
	})
}

func TestTheSiteSwitchReboots(t *testing.T) {
	for _, gap := range []string{"0s", "60ms"} {
		t.Run(gap, func(t *testing.T) {
			forEachSite(t, func(s site) string {
				return s.each(amongBoxes) + s.each("cut uB\nrun "+gap) + "run 1s\nexpect lost 40ms |\n" +
					s.each("mend uB\nrun "+gap) + "run 3s\nexpect lost 40ms |\n"
			})
		})
	}
}

func TestTheBoxWithTheOpenUplinkRestarts(t *testing.T) {
	forEachSite(t, func(s site) string {
		return "poll s b1 every=2ms\npoll s b2 every=2ms\n" +
			"stop b0\nrun 300ms\nexpect lost 100ms |\nstart b0\nrun 7s\nexpect lost 100ms |\n" + s.uplinks(0, "")
	})
}
