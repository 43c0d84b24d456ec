package island

import (
	"time"

	"bridged/control/internal/island/address"
	"bridged/control/internal/tree/rstp"
	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
)

// An island whose way to the root has failed may be offered its own old BPDU, from a member that has not
// heard yet, by way of a switch. The tree's links close until that member has heard, but cross links would
// complete the loop. So the island starts a new epoch, and for a while no cross link joins two epochs.

// holdDownTime outlasts the spread of an epoch.
const holdDownTime = 4 * time.Second

type holdDown struct {
	// way is that to the root at the last Update, and leavesIsland is set if it began with bare frames.
	way          rstp.Place
	leavesIsland bool
	until        mono.Time
}

// followWay reports whether the way out of the island began here, and has got worse.
func (i *Part) followWay() (needsEpoch bool) {
	h := &i.holdDown
	way := i.tree.Place()
	isWorse := way.Compare(h.way) > 0
	if isWorse {
		h.until = i.facts.Now.Add(holdDownTime)
	}
	h.way = way
	return isWorse && h.leavesIsland
}

func (i *Part) noteWayOut() {
	standing := i.place.Standing()
	isRoot := i.holdDown.way.Root.Address() == i.facts.ID
	i.holdDown.leavesIsland = standing == address.Beyond || standing == address.Top && !isRoot
}

// isHeldDown reports whether a link within the island must not be a cross link at present.
func (i *Part) isHeldDown(p *wires.Port) bool {
	heard := p.Link().Heard()
	epoch := i.place.Epoch()
	hasRootOutside := i.holdDown.way.Root.Address() != epoch.Root || heard.BPDU.Root.Address() != epoch.Root
	return i.facts.Now < i.holdDown.until && hasRootOutside && heard.Place.Epoch != epoch
}
