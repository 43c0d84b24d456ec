package dot1d

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"bridged/internal/frame/wire"
)

// randomLAN may be shared, and may join a switch to itself.
func randomLAN(random *rand.Rand, size int) *lan {
	l := join(random.IntN(size), random.IntN(size))
	l.cost = 1 + random.Uint32N(4)
	if random.IntN(5) == 0 {
		l.members = append(l.members, random.IntN(size))
	}
	return l
}

func TestRandomGraphsConvergeOnTheSearchedTree(t *testing.T) {
	for seed := range uint64(300) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			random := rand.New(rand.NewPCG(seed, 0))
			size := 2 + random.IntN(9)
			lans := make([]*lan, size+random.IntN(size))
			for i := range lans {
				lans[i] = randomLAN(random, size)
			}
			n := newNetwork(t, size, lans...)
			for range 5 {
				n.run(60)
				n.expectTree()
				l := lans[random.IntN(len(lans))]
				n.setCut(!l.isCut, l)
			}
		})
	}
}

func TestHandshakesNeedNoTimers(t *testing.T) {
	n := newNetwork(t, 4, join(0, 1), join(1, 2), join(2, 3), join(3, 0))
	n.expectTree()
	n.run(10) // restores the transmit allowance
	n.setCut(true, n.lans[0])
	n.expectTree()
	n.setCut(false, n.lans[0])
	n.expectTree()
}

func TestSharedLANOpensByTimers(t *testing.T) {
	n := newNetwork(t, 3, join(0, 1, 2))
	root := n.switches[0]
	// A port that was disabled waits for Max Age, then learns for a Hello Time.
	for second := 1; second <= 22; second++ {
		n.run(1)
		if root.Learning(0) != (second >= 20) || root.Forwarding(0) != (second >= 22) {
			t.Fatalf("after %d s: learning %t, forwarding %t", second, root.Learning(0), root.Forwarding(0))
		}
	}
	n.expectTree()
}

func TestMaxAgeCutsALongChain(t *testing.T) {
	var lans []*lan
	for node := range 23 {
		lans = append(lans, join(node, node+1))
	}
	n := newNetwork(t, 24, lans...)
	n.run(60)
	expectRoot(t, n.switches[20], bridgeID(0), 200)
	expectRoot(t, n.switches[21], bridgeID(21), 0)
	expectRoot(t, n.switches[23], bridgeID(21), 20)
	expectPort(t, n.switches[20], 1, DesignatedPort, false)
}

func TestCountsToInfinityWhenTheRootDies(t *testing.T) {
	n := newNetwork(t, 5, join(0, 1), join(1, 2), join(1, 3), join(1, 4), join(2, 3), join(2, 4), join(3, 4))
	n.run(10)
	var oldest wire.BPDU
	n.observe = func(bpdu wire.BPDU) {
		if bpdu.Root == bridgeID(0) && bpdu.MessageAge > oldest.MessageAge {
			oldest = bpdu
		}
	}
	n.setCut(true, n.lans[0])
	ticks := 0
	for ticks < 60 && n.believesIn(bridgeID(0), 1, 2, 3, 4) {
		n.run(1)
		ticks++
	}
	t.Logf("the dead root lasted %d s, up to cost %d and age %v", ticks, oldest.Cost, oldest.MessageAge)
	if oldest.MessageAge != 20*time.Second || oldest.Cost != 200 || ticks < 2 {
		t.Error("want it to last for seconds, and to end only at Max Age")
	}
	n.run(30)
	n.expectTree()
}
