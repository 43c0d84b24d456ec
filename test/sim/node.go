package sim

import (
	"fmt"
	"math/rand/v2"
	"strings"

	"bridged/control"
	"bridged/fdb"
	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/config/configfile"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/test/sim/dot1d"
)

// hostPort is the edge port of a node's one host.
const hostPort forward.PortID = 0

type nodeKind uint8

const (
	kindDaemon nodeKind = iota
	// kindSwitch is a daemon none of whose ports can become core.
	kindSwitch
	// kindStandard follows 802.1D-2004 to the letter.
	kindStandard
	kindUnmanaged
)

type node struct {
	index int
	name  string
	id    ether.Addr
	kind  nodeKind
	// top and tables are its settings as TOML.
	top, tables string
	settings    *config.Settings
	ends        []*end // by port; none for hostPort
	// random serves the protocols, and timing its start and its computations.
	random, timing *rand.Rand

	running bool
	// life counts its starts, so that what was scheduled for an earlier one does nothing.
	life  int
	table *forward.Table

	// These are for a daemon.
	bridge   *control.Bridge
	stations *fdb.Table
	symptoms forward.Symptoms
	chooser  alias.Chooser
	tally    alias.Tally
	timer    mono.Time
	frozen   bool
	// duty is set while it runs only part of the time.
	duty *duty
	// lagsUntil is when it has surely forgotten that.
	lagsUntil mono.Time
	// backlog is what arrived while it was frozen.
	backlog []forward.Event
	memory  memory

	// These are for the switches of other makers.
	rstp    *dot1d.Switch
	learned map[ether.Addr]forward.PortID
	unmanaged
}

func (b *node) host() ether.Addr { return 0x0a00_0000_0000 + ether.Addr(b.index) }

func (b *node) hasHost() bool { return b.kind != kindUnmanaged || b.hostSpeaks }

func (b *node) isOurs() bool { return b.kind == kindDaemon || b.kind == kindSwitch }

// isAwake holds for a daemon that runs part of the time, too.
func (b *node) isAwake() bool { return b.running && (!b.frozen || b.duty != nil) }

// hasTree reports whether the node is running a spanning tree.
func (b *node) hasTree() bool { return b.running && b.kind != kindUnmanaged }

func (b *node) root() (id ether.Addr, cost uint32) {
	if b.isOurs() {
		status := b.bridge.Report.Snapshot().Status
		return status.RootID, status.RootCost
	}
	root, cost := b.rstp.Root()
	return root.Address(), cost
}

// rootID spares the making of a status, for the checks that run often.
func (b *node) rootID() ether.Addr {
	if b.isOurs() {
		root, _ := b.bridge.Report.Tree.Root()
		return root.Address()
	}
	root, _ := b.rstp.Root()
	return root.Address()
}

func (b *node) topologyChanges() uint64 {
	switch {
	case !b.hasTree():
		return 0
	case b.isOurs():
		return b.bridge.Report.Tree.Changes()
	default:
		return b.rstp.Changes()
	}
}

func (b *node) load() error {
	var text strings.Builder
	fmt.Fprintf(&text, "name = %q\n%s\n[[port]]\nname = \"host\"\nrole = \"access\"\nedge = true\n", b.name, b.top)
	for _, e := range b.ends[1:] {
		fmt.Fprintf(&text, "[[port]]\nname = %q\ncost = %d\n", e.wire.name, e.wire.cost)
		if e.wire.shared {
			text.WriteString("medium = \"shared\"\n")
		}
		if b.kind != kindDaemon {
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
	b.running = true
	b.life++
	if b.isOurs() {
		n.startDaemon(b)
	} else {
		n.startSwitch(b)
	}
}

// kill leaves the carriers up.
func (n *network) kill(b *node) {
	if b.bridge != nil {
		b.remember(n.now)
	}
	b.running = false
	b.life++
	b.bridge = nil
	b.frozen = false
	b.duty = nil
	n.install(b, &forward.Table{})
}

// later schedules something for a node's present life.
func (n *network) later(b *node, at mono.Time, do func()) {
	life := b.life
	n.agenda.Add(at, happening{do: func() {
		if b.life == life {
			do()
		}
	}})
}
