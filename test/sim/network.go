// Package sim runs the real control plane and the real forwarding decision in
// virtual time. A run depends on nothing but its scenario's text.
package sim

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"bridged/control"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/config/configfile"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
	"bridged/test/sim/agenda"
)

// hostPort is the edge port of the one host that every bridge has.
const hostPort forward.PortID = 0

type node struct {
	index int
	name  string
	id    ether.Addr
	// plain makes it an ordinary RSTP bridge: no port can become core.
	plain bool
	// top and tables are its settings as TOML.
	top, tables string
	settings    *config.Settings
	ends        []*end // by port; none for hostPort
	// random serves the protocols, and timing its start and its computations.
	random, timing *rand.Rand

	bridge   *control.Bridge // nil while it is not running
	stations *fdb.Table
	table    *forward.Table
	timer    mono.Time
	frozen   bool
	// backlog is what arrived while it was frozen.
	backlog []forward.Event
}

// end is a port's attachment to a wire.
type end struct {
	node   *node
	port   forward.PortID
	wire   *cable
	device netdev.Device
	// muted loses all that this end sends.
	muted bool
	// outOfRange are the ends of a medium that it neither hears nor reaches.
	outOfRange []*end
	// lastArrival keeps its frames in order.
	lastArrival mono.Time
}

// cable joins two ports, or more like a hub.
type cable struct {
	name   string
	ends   []*end
	cost   uint32
	delay  time.Duration
	loss   float64
	mtu    int
	cut    bool
	shared bool
	random *rand.Rand
}

// happening is a frame's arrival, a bridge's timer, or anything else.
type happening struct {
	to    *end
	frame []byte
	wake  *node
	do    func()
}

// Report is what a run has measured.
type Report struct {
	Events, Checks int
	// Loops counts the cycles through plain Ethernet links while a dead root was ageing out.
	Loops       int
	LongestLoop time.Duration
	// Airtime is the mean number of links between two hosts, when the scenario last asked.
	Airtime float64
}

// Add merges another run's figures.
func (r *Report) Add(other Report) {
	r.Events += other.Events
	r.Checks += other.Checks
	r.Loops += other.Loops
	r.LongestLoop = max(r.LongestLoop, other.LongestLoop)
}

type network struct {
	seed uint64
	// random serves the checks alone.
	random                   *rand.Rand
	now                      mono.Time
	agenda                   agenda.Agenda[happening]
	nodes                    []*node
	cables                   []*cable
	roamers                  []*roamer
	started, hasReservations bool

	// changedAt is when forwarding last changed anywhere.
	changedAt mono.Time
	watch     loopWatch
	report    Report
	failure   error
	trace     io.Writer
	record    *Record
}

func (n *network) fail(format string, arguments ...any) {
	if n.failure == nil {
		n.failure = fmt.Errorf("at %v: %w", n.now.Sub(0), fmt.Errorf(format, arguments...))
	}
}

func (b *node) host() ether.Addr { return 0x0a00_0000_0000 + ether.Addr(b.index) }

func (b *node) isAwake() bool { return b.bridge != nil && !b.frozen }

func (b *node) load() error {
	var text strings.Builder
	fmt.Fprintf(&text, "name = %q\n%s\n[[port]]\nname = \"host\"\nrole = \"access\"\nedge = true\n", b.name, b.top)
	for _, e := range b.ends[1:] {
		fmt.Fprintf(&text, "[[port]]\nname = %q\ncost = %d\n", e.wire.name, e.wire.cost)
		if e.wire.shared {
			text.WriteString("medium = \"shared\"\n")
		}
		if b.plain {
			text.WriteString("role = \"access\"\n")
		}
	}
	var err error
	b.settings, err = configfile.Parse(b.name, []byte(text.String()+b.tables))
	return err
}

func (n *network) start(b *node) {
	if err := b.load(); err != nil {
		n.fail("%w", err)
		return
	}
	identity := control.Identity{ID: b.id, Boot: uint64(n.now) + 1, Random: b.random.Uint64}
	b.stations = fdb.New(4 * maxNodes)
	b.bridge = control.New(identity, b.settings, b.stations, n.now)
	b.frozen = false
	b.backlog = nil
	b.timer = mono.Never
	n.act(b, func() {
		b.bridge.SetPort(hostPort, netdev.Device{Name: "host", Address: b.id, Carrier: true, MTU: 1500})
		for _, e := range b.ends[1:] {
			b.bridge.SetPort(e.port, e.device)
		}
	})
}

func (n *network) kill(b *node) {
	b.bridge = nil
	b.frozen = false
	n.install(b, &forward.Table{})
}

func (n *network) thaw(b *node) {
	b.frozen = false
	n.act(b, func() {
		for _, event := range b.backlog {
			b.bridge.Receive(event)
		}
		for _, e := range b.ends[1:] {
			b.bridge.SetPort(e.port, e.device)
		}
	})
	b.backlog = nil
}

// act gives a bridge an event, and carries out what follows.
func (n *network) act(b *node, event func()) {
	if !b.isAwake() {
		return
	}
	b.bridge.Advance(n.now)
	event()
	effects := b.bridge.Step()
	n.apply(b, effects)
	if n.trace != nil && n.watch.stale.has(b) {
		n.describe(b)
	}
	if n.hasReservations {
		n.checkBookings(b)
	}
	if effects.Next <= n.now {
		n.fail("%s wants to run again at once", b.name)
	}
	if effects.Next < b.timer || b.timer <= n.now {
		b.timer = effects.Next
		n.agenda.Add(effects.Next, happening{wake: b})
	}
}

func (n *network) apply(b *node, effects control.Effects) {
	n.recordEffects(b, &effects)
	if effects.Table != nil {
		n.install(b, effects.Table)
	}
	for i := range effects.Data {
		(&walker{network: n}).release(b, &effects.Data[i])
	}
	effects.Edit(b.stations)
	if job, owner := effects.Job, b.bridge; job != nil {
		job.Run(context.Background(), 1)
		n.agenda.Add(n.now.Add(jitter(b.timing, computeTime)), happening{do: func() { n.finish(b, owner, job) }})
	}
	for _, frame := range effects.Frames {
		if frame.Port != hostPort {
			n.transmit(b.ends[frame.Port], frame.Bytes)
		}
	}
}

// computeTime is the most that a bridge takes for its paths, so that neighbours disagree for a while.
const computeTime = 50 * time.Millisecond

func (n *network) finish(b *node, owner *control.Bridge, job *control.PathJob) {
	if b.bridge == owner {
		owner.Finish(job)
		n.act(b, func() {})
	}
}

// carries reports whether frames from this end get onto the wire.
func (e *end) carries() bool { return !e.muted && !e.wire.cut }

func (e *end) reaches(to *end) bool {
	return to != e && e.carries() && !slices.Contains(e.outOfRange, to)
}

// toward returns the entry of the link that leads to another end of the wire.
func (e *end) toward(other *end) *forward.Port {
	table := e.node.table
	for id := range table.Ports {
		if p := &table.Ports[id]; p.Shared && p.Device == e.port && p.Neighbor == other.device.Address {
			return p
		}
	}
	return table.Port(e.port)
}

func (n *network) transmit(from *end, frame []byte) {
	w := from.wire
	if !from.carries() || len(frame) > ether.HeaderLen+w.mtu || w.loss > 0 && w.random.Float64() < w.loss {
		return
	}
	from.lastArrival = max(from.lastArrival, n.now.Add(w.delay+jitter(w.random, w.delay/2)))
	for _, to := range w.ends {
		if from.reaches(to) {
			n.agenda.Add(from.lastArrival, happening{to: to, frame: frame})
		}
	}
}

// socketBuffer is how many frames wait for a frozen bridge.
const socketBuffer = 256

func (n *network) receive(b *node, event forward.Event) {
	if b.frozen && len(b.backlog) < socketBuffer {
		b.backlog = append(b.backlog, event)
	}
	n.act(b, func() { b.bridge.Receive(event) })
}

// carrierLag is the most by which an end notices its carrier late.
const carrierLag = 25 * time.Millisecond

func (n *network) setCut(w *cable, cut bool) {
	if w.cut == cut {
		return
	}
	w.cut = cut
	for _, e := range w.ends {
		n.agenda.Add(n.now.Add(jitter(w.random, carrierLag)), happening{do: func() {
			e.device.Carrier = !w.cut
			e.device.CarrierChanges++
			n.act(e.node, func() { e.node.bridge.SetPort(e.port, e.device) })
		}})
	}
}

// maxEvents is far more than any sound scenario needs.
const maxEvents = 2_000_000

func (n *network) runUntil(end mono.Time) {
	for n.failure == nil && n.agenda.Next() <= end {
		var h happening
		n.now, h = n.agenda.Take()
		n.report.Events++
		switch {
		case h.to != nil && h.to.wire.cut:
		case h.to != nil:
			n.receive(h.to.node, forward.Event{Notice: forward.NoticeControl, Port: h.to.port, Bytes: h.frame})
		case h.do != nil:
			h.do()
		case h.wake.timer == n.now:
			n.act(h.wake, func() {})
		}
		n.checkLoops()
		if n.report.Events > maxEvents {
			n.fail("the protocols do not come to rest")
		}
	}
	n.now = end
}
