package loops

import (
	"time"

	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
)

// A check's probes are all under way well before its port would open. The
// first does not leave at once, since its way back may lead over a core link.
const (
	checkProbes   = 2
	checkInterval = 30 * time.Millisecond
)

// check asks whether a port that is still closed would close a loop. It closes nothing itself.
type check struct {
	nonce uint64
	left  int
	dueAt mono.Time
}

// Check probes a port that is about to open early. If a probe comes back, the port comes out of TakeUnsafe.
func (l *Part) Check(p *wires.Port) {
	l.ports.Of(p).check = check{nonce: l.facts.Random() | 1, left: checkProbes, dueAt: l.facts.Now.Add(checkInterval)}
	l.wake(p)
}

// TakeUnsafe returns the ports whose check has failed since the last call.
func (l *Part) TakeUnsafe() []*wires.Port {
	unsafe := l.unsafe
	l.unsafe = nil
	return unsafe
}

func (c *check) deadline() mono.Time {
	if c.left == 0 {
		return mono.Never
	}
	return c.dueAt
}

func (l *Part) runCheck(p *wires.Port) {
	c := &l.ports.Of(p).check
	if l.facts.Now < c.deadline() {
		return
	}
	c.left--
	c.dueAt = l.facts.Now.Add(checkInterval)
	if l.tree.ExpectsHosts(p) {
		l.send(p, p.Settings().PVID, c.nonce)
	}
}

func (c *check) hasSent(nonce uint64) bool { return c.nonce != 0 && nonce == c.nonce }
