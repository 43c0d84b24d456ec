package sim

import (
	"fmt"
	"slices"
	"time"

	"bridged/control"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	// settleLimit leaves time for Max Age and both forward delays, twice over.
	settleLimit = 150 * time.Second
	// A network must be quiet for longer than a neighbour's hold time, and
	// where plain links exist, than RSTP's.
	quietCore  = 700 * time.Millisecond
	quietPlain = 6500 * time.Millisecond
	// For lagMemory after it was starved, a daemon's links may have a hold time of up to longestHold.
	lagMemory   = 12 * time.Second
	longestHold = 2 * time.Second
)

// unrest is the last thing that a quiet network would not have done.
type unrest struct {
	at   mono.Time
	by   *node
	deed string
}

func (u unrest) Error() string { return fmt.Sprintf("%s keeps %s", u.by.name, u.deed) }

func (n *network) disturb(b *node, deed string) {
	n.unrest = unrest{at: max(n.now, n.unrest.at), by: b, deed: deed}
}

func (n *network) noteWork(b *node, effects *control.Effects) {
	if effects.Job != nil {
		n.disturb(b, "computing paths")
	}
	for _, frame := range effects.Frames {
		if envelope, err := wire.ParseEnvelope(frame.Bytes); err == nil && envelope.Kind == wire.KindUpdate {
			n.disturb(b, "sending updates")
		}
	}
}

func (n *network) quietTime() time.Duration {
	for _, w := range n.cables {
		for _, e := range w.ends {
			if e.node.kind != kindDaemon || e.node.duty != nil || e.node.isAwake() && !w.cut && !e.entry().Core {
				return quietPlain
			}
		}
	}
	return quietCore
}

func (n *network) hasJustRecovered(b *node) bool { return b.duty == nil && n.now < b.lagsUntil }

// comeToRest runs until the network has been quiet for at least some time, and passes a check.
func (n *network) comeToRest(least time.Duration, check func() error) {
	var problem error
	changes := make([]uint64, len(n.nodes))
	n.countChanges(changes)
	if slices.ContainsFunc(n.nodes, n.hasJustRecovered) {
		n.runUntil(n.now.Add(longestHold))
	}
	for deadline := n.now.Add(settleLimit); n.failure == nil; {
		if n.now > deadline {
			n.fail("not settled after %v: %w", settleLimit, problem)
		}
		n.letStrangersSpeak()
		n.runUntil(n.now.Add(quietCore / 2))
		if b := n.countChanges(changes); b != nil {
			n.disturb(b, "counting topology changes")
		}
		problem = n.unrest
		if n.now.Sub(n.unrest.at) < max(least, n.quietTime()) {
			continue
		}
		problem = check()
		if problem == nil {
			break
		}
	}
	n.cycle.rootDied = false
	if n.cycle.ends != nil {
		n.fail("a cycle through %s is there to stay", describeCycle(n.cycle.ends))
	}
}

// countChanges brings the counts up to date, and returns a node whose count has moved, or nil.
func (n *network) countChanges(counts []uint64) (moved *node) {
	for i, b := range n.nodes {
		if count := b.topologyChanges(); count != counts[i] {
			counts[i] = count
			moved = b
		}
	}
	return moved
}

// letStrangersSpeak is how a host or a third bridge in a core link makes itself known.
func (n *network) letStrangersSpeak() {
	for _, b := range n.nodes {
		ports := b.attached()
		hasStranger := b.hostSpeaks || slices.ContainsFunc(ports, n.isBare)
		for _, e := range ports {
			if hasStranger && e.entry().Core {
				(&walker{network: n}).walkBriefly(e.node, e.port, hostFrame(ether.Broadcast, b.host(), 0))
			}
		}
	}
}
