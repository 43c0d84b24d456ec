package island

import (
	"time"

	"bridged/control/internal/island/address"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
)

// An island whose way to the root has failed may be offered its own old word, from a member that has not
// heard yet, by way of a switch. The tree's links close until that member has heard, but cross links would
// complete the loop. So the island starts a new epoch, and for a while no cross link joins two epochs.

// fenceTime outlasts the spread of an epoch.
const fenceTime = 4 * time.Second

type fence struct {
	// root and cost are the way to the root at the last Update, and leavesIsland is set if it began with bare frames.
	root         wire.BridgeID
	cost         uint32
	leavesIsland bool
	until        mono.Time
}

// followWay reports whether the way out of the island began here, and has got worse.
func (i *Part) followWay() (needsEpoch bool) {
	f := &i.fence
	root, cost := i.tree.Root()
	isWorse := root > f.root || root == f.root && cost > f.cost
	if isWorse {
		f.until = i.facts.Now.Add(fenceTime)
	}
	f.root = root
	f.cost = cost
	return isWorse && f.leavesIsland
}

func (i *Part) noteWayOut() {
	standing := i.place.Standing()
	isRoot := i.fence.root.Address() == i.facts.ID
	i.fence.leavesIsland = standing == address.Beyond || standing == address.Top && !isRoot
}

// isFenced reports whether a link within the island must not be a cross link at present.
func (i *Part) isFenced(p *wires.Port) bool {
	heard := p.Link().Heard()
	epoch := i.place.Epoch()
	hasRootOutside := i.fence.root.Address() != epoch.Root || heard.BPDU.Root.Address() != epoch.Root
	return i.facts.Now < i.fence.until && hasRootOutside && heard.Place.Epoch != epoch
}
