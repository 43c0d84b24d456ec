package sim

import (
	"hash/fnv"
	"math/rand/v2"
	"time"
)

// seedSources gives each bridge and link a random source of its own, so that one
// more frame in one place leaves the delays and losses everywhere else as they were.
func (n *network) seedSources() {
	n.random = n.source("checks")
	for _, b := range n.nodes {
		b.random = n.source("bridge " + b.name)
		b.timing = n.source("timing " + b.name)
	}
	for _, w := range n.cables {
		w.random = n.source("link " + w.name)
	}
}

func (n *network) source(name string) *rand.Rand {
	hash := fnv.New64a()
	hash.Write([]byte(name))
	return rand.New(rand.NewPCG(n.seed, hash.Sum64()))
}

func jitter(random *rand.Rand, most time.Duration) time.Duration {
	return time.Duration(random.Int64N(int64(most) + 1))
}
