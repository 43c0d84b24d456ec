// Package crowd measures what a network of many bridges costs each of them. It runs
// the real control plane in virtual time, as package sim does, but checks only
// the settled network, so that thousands of bridges fit.
package crowd

import (
	"context"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"time"

	"bridged/control"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/config/configfile"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
	"bridged/internal/planning/topology"
	"bridged/test/sim/agenda"
)

const (
	// hostPort is the edge port of the one host that every bridge has.
	hostPort forward.PortID = 0
	// A link takes between one and two linkDelays, and a Step takes stepTime.
	linkDelay = 50 * time.Microsecond
	stepTime  = 50 * time.Microsecond
	jobTime   = 10 * time.Millisecond
	// eventBatch is how many frames share a Step, as in control.Loop.
	eventBatch = 128
	// One bridge in computeEvery really computes its paths. The others' jobs end without any.
	computeEvery = 500
)

const settings = "name = %q\n[[port]]\nname = \"host\"\nrole = \"access\"\nedge = true\n"

// Crowd is a network of daemons.
type Crowd struct {
	nodes  []*node
	random *rand.Rand
	now    mono.Time
	agenda agenda.Agenda[happening]

	// changedAt is when a bridge last changed its forwarding, sent an update or started a path job.
	// stirredAt is when one last made a table, which any step of RSTP has it do.
	changedAt, stirredAt mono.Time
	// uncounted is the CPU time of the path jobs and the checks.
	uncounted time.Duration
	cancelled context.Context
	// baseHeap is what the process held before the start.
	baseHeap int
	cut      *end
	// lastHost is the address of the latest host that a check has made up.
	lastHost ether.Addr
}

type node struct {
	topology.Bridge
	computes bool
	ends     []*end // by port; none for hostPort

	bridge   *control.Bridge // nil while it is not running
	stations *fdb.Table
	table    *forward.Table
	inbox    []forward.Event
	// wakeAt is its next Step, and freeAt the end of its last.
	wakeAt, freeAt mono.Time
}

// end is a port with a cable.
type end struct {
	node   *node
	port   forward.PortID
	device netdev.Device
	other  *end
	delay  time.Duration
}

// happening is a frame's arrival, a bridge's Step, or anything else.
type happening struct {
	to    *end
	frame []byte
	wake  *node
	do    func()
}

// New wires a network whose bridges do not run yet.
func New(g *topology.Graph) *Crowd {
	cancelled, cancel := context.WithCancel(context.Background())
	cancel()
	c := &Crowd{random: rand.New(rand.NewPCG(1, 2)), cancelled: cancelled, lastHost: 0x0a00_0000_0000}
	for i, bridge := range g.Bridges {
		c.nodes = append(c.nodes, &node{Bridge: bridge, computes: i%computeEvery == 1, ends: []*end{hostPort: nil}})
	}
	for _, link := range g.Links {
		delay := linkDelay + c.upTo(linkDelay)
		a := c.nodes[link.A].addEnd(delay)
		b := c.nodes[link.B].addEnd(delay)
		a.other = b
		b.other = a
	}
	return c
}

func (c *Crowd) upTo(limit time.Duration) time.Duration {
	return time.Duration(c.random.Int64N(int64(limit)))
}

func (n *node) addEnd(delay time.Duration) *end {
	port := forward.PortID(len(n.ends))
	device := netdev.Device{Name: fmt.Sprint("eth", port), Address: n.ID + ether.Addr(port)<<24, Carrier: true, MTU: 1500}
	e := &end{node: n, port: port, device: device, delay: delay}
	n.ends = append(n.ends, e)
	return e
}

func (c *Crowd) start(n *node) {
	parsed, err := configfile.Parse(n.Name, fmt.Appendf(nil, settings, n.Name))
	if err != nil {
		panic(err) // the text is our own
	}
	identity := control.Identity{ID: n.ID, Boot: uint64(c.now) + 1, Random: c.random.Uint64}
	n.stations = fdb.New(256)
	n.bridge = control.New(identity, parsed, n.stations, c.now)
	n.bridge.SetPort(hostPort, netdev.Device{Name: "host", Address: n.ID, Carrier: true, MTU: 1500})
	for _, e := range n.ends[1:] {
		n.bridge.SetPort(e.port, e.device)
	}
	c.step(n)
}

// setCarrier changes both ends of a cable.
func (c *Crowd) setCarrier(near *end, carrier bool) {
	for _, e := range []*end{near, near.other} {
		e.device.Carrier = carrier
		e.device.CarrierChanges++
		c.act(e.node, func(b *control.Bridge) { b.SetPort(e.port, e.device) })
	}
}

func (c *Crowd) act(n *node, change func(*control.Bridge)) {
	if n.bridge != nil {
		n.bridge.Advance(c.now)
		change(n.bridge)
		c.step(n)
	}
}

func (c *Crowd) runUntil(end mono.Time) {
	for c.agenda.Next() <= end {
		var h happening
		c.now, h = c.agenda.Take()
		switch {
		case h.to != nil:
			c.arrive(h.to, h.frame)
		case h.do != nil:
			h.do()
		case h.wake.wakeAt == c.now && h.wake.bridge != nil:
			c.step(h.wake)
		}
	}
	c.now = end
}

func (c *Crowd) arrive(at *end, frame []byte) {
	if n := at.node; n.bridge != nil && at.device.Carrier {
		n.inbox = append(n.inbox, forward.Event{Notice: forward.NoticeControl, Port: at.port, Bytes: frame})
		c.wake(n, c.now)
	}
}

func (c *Crowd) wake(n *node, at mono.Time) {
	at = max(at, n.freeAt)
	if at < n.wakeAt {
		n.wakeAt = at
		c.agenda.Add(at, happening{wake: n})
	}
}

// step does what a turn of control.Loop does.
func (c *Crowd) step(n *node) {
	n.bridge.Advance(c.now)
	batch := n.inbox[:min(len(n.inbox), eventBatch)]
	for _, event := range batch {
		n.bridge.Receive(event)
	}
	n.inbox = slices.Delete(n.inbox, 0, len(batch))
	effects := n.bridge.Step()
	c.apply(n, &effects)
	n.freeAt = c.now.Add(stepTime)
	n.wakeAt = mono.Never
	if len(n.inbox) > 0 {
		c.wake(n, c.now)
	}
	c.wake(n, effects.Next)
}

func (c *Crowd) apply(n *node, effects *control.Effects) {
	if effects.Table != nil {
		c.install(n, effects.Table)
	}
	effects.Edit(n.stations)
	for _, frame := range effects.Frames {
		if from := n.ends[frame.Port]; from != nil {
			c.send(from, frame.Bytes)
		}
	}
	if effects.Job != nil {
		c.compute(n, effects.Job)
	}
}

func (c *Crowd) install(n *node, table *forward.Table) {
	old := n.table
	n.table = table
	if old != nil && &old.Ports[0] == &table.Ports[0] {
		return // only the lease was renewed
	}
	c.stirredAt = c.now
	if old == nil || !slices.Equal(old.Ports, table.Ports) || !sharesMembers(old, table) {
		c.changedAt = c.now
	}
}

// sharesMembers compares the maps' addresses, since comparing their entries would outweigh what is measured.
func sharesMembers(a, b *forward.Table) bool {
	return reflect.ValueOf(a.Members).Pointer() == reflect.ValueOf(b.Members).Pointer()
}

func (c *Crowd) send(from *end, frame []byte) {
	envelope, err := wire.ParseEnvelope(frame)
	if err == nil && envelope.Kind == wire.KindUpdate {
		c.changedAt = c.now
	}
	c.agenda.Add(c.now.Add(from.delay), happening{to: from.other, frame: frame})
}

func (c *Crowd) compute(n *node, job *control.PathJob) {
	c.changedAt = c.now
	ctx := c.cancelled
	if n.computes {
		ctx = context.Background()
	}
	c.leaveOut(func() { job.Run(ctx, 1) })
	finish := func(b *control.Bridge) { b.Finish(job) }
	c.agenda.Add(c.now.Add(jobTime), happening{do: func() { c.act(n, finish) }})
}
