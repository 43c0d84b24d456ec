package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

// generator writes the scenario of one seed.
type generator struct {
	*rand.Rand
	strings.Builder
	plain                    []bool
	links                    [][2]int
	root                     int
	onMedium                 []string
	mayHaveIslands, reserves bool
}

// Generate returns a random network and a series of faults.
func Generate(seed uint64) string {
	g := &generator{Rand: rand.New(rand.NewPCG(seed, 1))}
	g.say("seed %d", seed)
	g.layOut()
	g.reserves = g.chance(0.25)
	g.say("settle")
	for range 1 + g.IntN(2) {
		g.reserve()
		g.episode()
	}
	g.roam()
	if g.reserves {
		for b := range g.plain {
			g.say("unreserve b%d", b)
		}
		g.say("settle")
	}
	return g.String()
}

func (g *generator) say(format string, arguments ...any) { fmt.Fprintf(g, format+"\n", arguments...) }

func (g *generator) chance(p float64) bool { return g.Float64() < p }

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

func (g *generator) layOut() {
	bridges := 3 + g.IntN(6)
	density := pick(g, 0.1, 0.25, 0.25, 0.8)
	plainShare := pick(g, 0, 0, 0.3)
	reach := 8
	formats := []string{"compact", "compact", "octets"}
	if g.chance(0.05) { // deep enough to run out of address bits
		bridges = 9 + g.IntN(5)
		density = 0.01
		reach = 1
		formats = formats[2:]
	}
	shared := fmt.Sprintf(`forwarding.tree_hops = "%s"; forwarding.cross_link_factor = %v; forwarding.short_paths = "%s"`,
		pick(g, "linear", "linear", "default", "halves"), pick(g, 1, 1, 1, 0.5), pick(g, "balanced", "balanced", "balanced", "hurp", "hurp", "overheard", "none"))
	g.root = g.IntN(bridges)
	g.mayHaveIslands = plainShare > 0 || bridges > 6
	for b := range bridges {
		kind, priority := "bridge", 4096*(1+g.IntN(8))
		g.plain = append(g.plain, g.chance(plainShare))
		if g.plain[b] {
			kind = "switch"
		}
		if b == g.root {
			priority = 0
		}
		g.say(`%s b%d | priority = %d; forwarding.address_format = "%s"; %s`, kind, b, priority, pick(g, formats...), shared)
	}
	maxCost, maxDelay := pick(g, 1, 3, 20), pick(g, 100, 1000, 10_000)
	for b := 1; b < bridges; b++ {
		g.links = append(g.links, [2]int{b - 1 - g.IntN(min(b, reach)), b})
		for a := range b {
			if g.chance(density) {
				g.links = append(g.links, [2]int{a, b})
			}
		}
	}
	if reach > 1 && g.chance(0.25) {
		g.addMedium()
	}
	g.say("station s")
	for i, l := range g.links {
		g.say("link l%d b%d b%d cost=%d delay=%dus", i, l[0], l[1], 1+g.IntN(maxCost), 10+g.IntN(maxDelay))
	}
}

// addMedium puts some of the daemons on one radio, not all in range of each other.
func (g *generator) addMedium() {
	for b, plain := range g.plain {
		if !plain && len(g.onMedium) < 5 && g.chance(0.8) {
			g.onMedium = append(g.onMedium, fmt.Sprint("b", b))
		}
	}
	g.say("medium m %s cost=%d", strings.Join(g.onMedium, " "), 1+g.IntN(3))
	for i := range len(g.onMedium) * len(g.onMedium) / 6 {
		g.say("apart m %s %s", g.onMedium[i%len(g.onMedium)], pick(g, g.onMedium...))
	}
}

// reserve makes requests that race for the links, more than they can hold.
func (g *generator) reserve() {
	for i := 0; g.reserves && i < 8; i++ {
		g.say("reserve b%d b%d %dM pcp=%d", g.IntN(len(g.plain)), g.IntN(len(g.plain)), pick(g, 40, 150, 230, 460, 500), i)
	}
}

// roam moves the station a few times in quick succession, with frames on their way to it.
func (g *generator) roam() {
	for range g.IntN(4) {
		if g.chance(0.5) {
			g.say("leave s")
		}
		g.say("send b%d s", g.IntN(len(g.plain)))
		g.pause()
		// Only an island passes the word on, so beyond one it takes a broadcast.
		g.say("arrive s b%d to=%s", g.IntN(len(g.plain)), map[bool]string{false: "b0", true: "all"}[g.mayHaveIslands])
		g.say("run 50ms")
	}
	g.say("settle")
}

// episode lets up to three faults overlap, and then mends them.
func (g *generator) episode() {
	var mends []string
	var links, bridges []int
	if len(g.onMedium) > 0 && g.chance(0.5) {
		g.say("%s", pick(g, "mute m "+pick(g, g.onMedium...), "apart m "+pick(g, g.onMedium...)+" "+pick(g, g.onMedium...)))
		mends = append(mends, "mend m")
	}
	for range 1 + g.IntN(3) {
		if l := g.IntN(len(g.links)); g.chance(0.6) && !slices.Contains(links, l) {
			links = append(links, l)
			mends = append(mends, g.breakLink(l))
		} else if b := pick(g, g.root, g.IntN(len(g.plain))); len(bridges) == 0 {
			// Only one: if both ends of a mute link forget it, no bridge can know that it is one.
			bridges = append(bridges, b)
			mends = append(mends, g.breakBridge(b))
		}
		g.pause()
	}
	if !slices.ContainsFunc(mends, func(mend string) bool { return strings.HasSuffix(mend, "lossy") }) && g.chance(0.7) {
		g.say("settle")
	}
	g.Shuffle(len(mends), func(i, j int) { mends[i], mends[j] = mends[j], mends[i] })
	for _, mend := range mends {
		g.say("%s", mend)
		g.pause()
	}
	g.say("settle")
}

func (g *generator) pause() {
	g.say("run %v", time.Duration(g.Int64N(int64(pick(g, time.Millisecond, 30*time.Millisecond, 500*time.Millisecond, 3*time.Second)))).Round(time.Microsecond))
}

func (g *generator) breakLink(l int) (mend string) {
	ends := g.links[l]
	// RSTP cannot tell a plain link that is dead both ways from one with only hosts on it.
	isCore := !g.plain[ends[0]] && !g.plain[ends[1]]
	switch kind := g.IntN(5); {
	case kind == 0 && isCore:
		g.say("mute l%d", l)
	case kind == 1 && isCore:
		g.say("mute l%d b%d", l, ends[g.IntN(2)])
	case kind == 2 && isCore:
		g.say("loss l%d %v\nrun 1s", l, pick(g, 0.05, 0.3, 0.6))
		return fmt.Sprintf("mend l%d # lossy", l)
	default:
		g.say("cut l%d", l)
	}
	return fmt.Sprintf("mend l%d", l)
}

func (g *generator) breakBridge(b int) (mend string) {
	fault := pick(g, "kill", "stop", "freeze")
	g.say("%s b%d", fault, b)
	if fault == "freeze" {
		return fmt.Sprintf("thaw b%d", b)
	}
	return fmt.Sprintf("start b%d", b)
}
