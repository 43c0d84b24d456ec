package sim

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"time"
)

// chatterEvery is how rare the seeds with aliased frames are, which take several times as long.
const chatterEvery = 4

// generator writes the scenario of one seed.
type generator struct {
	*rand.Rand
	strings.Builder
	// kinds has one for each node. The unmanaged switches come last.
	kinds []nodeKind
	links [][2]int
	root  int
	// uplinks are the links between a cluster and its site's switches.
	uplinks                  []int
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
	if seed%chatterEvery == 0 {
		g.say("chatter")
	}
	for range 1 + g.IntN(2) {
		g.reserve()
		g.episode()
	}
	g.roam()
	if g.reserves {
		for _, b := range g.ours() {
			g.say("unreserve b%d", b)
		}
		g.say("settle")
	}
	if g.chance(0.1) { // long enough for every timer of the tree
		g.say("rest quiet=7s")
	}
	return g.String()
}

func (g *generator) say(format string, arguments ...any) { fmt.Fprintf(g, format+"\n", arguments...) }

func (g *generator) chance(p float64) bool { return g.Float64() < p }

func pick[T any](g *generator, choices ...T) T { return choices[g.IntN(len(choices))] }

// nodesUpTo lists the nodes of some kind, or of one that is more like a daemon.
func (g *generator) nodesUpTo(last nodeKind) (nodes []int) {
	for b, kind := range g.kinds {
		if kind <= last {
			nodes = append(nodes, b)
		}
	}
	return nodes
}

func (g *generator) ours() []int { return g.nodesUpTo(kindSwitch) }

// reserve makes requests that race for the links, more than they can hold.
func (g *generator) reserve() {
	for i := 0; g.reserves && i < 8; i++ {
		g.say("reserve b%d b%d %dM pcp=%d", pick(g, g.ours()...), pick(g, g.ours()...), pick(g, 40, 150, 230, 460, 500), i)
	}
}

// roam moves the station a few times in quick succession, with frames on their way to it.
func (g *generator) roam() {
	// Only an island passes the word on, so beyond one it takes a broadcast.
	to := "b0"
	if g.mayHaveIslands {
		to = "all"
	}
	for range g.IntN(4) {
		if g.chance(0.5) {
			g.say("leave s")
		}
		g.say("send b%d s", pick(g, g.ours()...))
		g.pause()
		g.say("arrive s b%d to=%s", pick(g, g.ours()...), to)
		g.say("run 50ms")
	}
	g.say("settle")
}

func (g *generator) pause() {
	most := pick(g, time.Millisecond, 30*time.Millisecond, 500*time.Millisecond, 3*time.Second)
	g.say("run %v", time.Duration(g.Int64N(int64(most))).Round(time.Microsecond))
}
