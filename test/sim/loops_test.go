package sim

import (
	"slices"
	"strings"
	"testing"
)

func TestAKeptWalkIsTheOneThatAProbeWouldTakeNow(t *testing.T) {
	compared := 0
	for seed := range uint64(10) {
		n := &network{now: 1}
		for line := range strings.Lines(Generate(seed)) {
			n.perform(line)
			if n.failure != nil {
				t.Fatalf("seed %d: %v", seed, n.failure)
			}
			for _, p := range n.watch.probes {
				kept := p.last.visits
				if len(kept) == 0 || slices.ContainsFunc(kept, func(v visit) bool { return n.mayDecideAnew(v.node) }) {
					continue
				}
				fresh, _ := n.watch.walker.walk(p.from, p.frame)
				if !slices.EqualFunc(kept, fresh, func(a, b visit) bool { return a.arrivesLike(&b) && a.endsLike(&b) }) {
					t.Fatalf("seed %d, after %q: a probe is kept as %v, but goes %v", seed, line, names(kept), names(fresh))
				}
				compared++
			}
		}
	}
	if compared == 0 {
		t.Error("no walk was compared")
	}
}
