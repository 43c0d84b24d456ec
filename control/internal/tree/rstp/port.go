package rstp

import "time"

// Role is a port role (17.7).
type Role uint8

// The roles.
const (
	Disabled Role = iota
	Root
	Designated
	Alternate
	Backup
)

func (r Role) String() string {
	return [...]string{"disabled", "root", "designated", "alternate", "backup"}[r]
}

// PortConfig holds a port's parameters (17.13).
type PortConfig struct {
	Enabled bool
	// Priority is a multiple of 16.
	Priority     uint8
	Cost         uint32
	AdminEdge    bool
	AutoEdge     bool
	PointToPoint bool
	// RootGuard keeps the port from becoming the root port: 802.1Q's restrictedRole.
	RootGuard bool
	// LoopGuard keeps the port closed when a designated bridge falls silent on it.
	LoopGuard bool
	// Core marks a link to another daemon. Its owner carries CoreBPDU and
	// ChangesSent across, without a transmit limit, and never calls Transmit.
	Core bool
	// Inner marks a core link that adds to the inner cost, and not to the outer.
	Inner bool
}

type infoIs uint8

const (
	infoDisabled infoIs = iota
	infoAged
	infoMine
	infoReceived
)

// Port holds the variables of 17.17 and 17.19.
type Port struct {
	bridge *Bridge
	number uint16
	config PortConfig

	edgeDelayWhile, fdWhile, helloWhen, mdelayWhile time.Duration
	rbWhile, rcvdInfoWhile, rrWhile, tcWhile        time.Duration
	// txWhile stands for txCount: each BPDU adds a second.
	txWhile time.Duration
	// settleWhile holds a designated port's BPDUs back.
	settleWhile time.Duration
	crossing    crossing
	objection   objection
	lan         lan

	agree, agreed, proposed, proposing          bool
	reRoot, sync, synced, updtInfo              bool
	learn, forward, operEdge, newInfo, fdbFlush bool
	rcvdRSTP, rcvdSTP, sendRSTP                 bool
	rcvdTc, rcvdTcAck, rcvdTcn, tcAck, tcProp   bool

	infoIs                           infoIs
	role, selectedRole               Role
	designatedPriority, portPriority vector
	designatedTimes, portTimes       times

	migration      migrationState
	topologyChange topologyChangeState

	changesSent uint32
	revision    uint32
	loopGuarded bool
	// hasAged is set from when received information runs out until the next BPDU.
	hasAged bool
	// hadBridge is set from a BPDU until the port next opens.
	hadBridge bool
	leadsBack bool
	// hasNewOffer is set if the port's offer has come soon after a change of the gateway.
	hasNewOffer bool
	// expectsEdge is set during the short wait after a restart.
	expectsEdge bool
}

// begin puts every machine in its initial state.
func (p *Port) begin() {
	*p = Port{
		bridge: p.bridge, number: p.number, config: p.config,
		designatedTimes: p.bridge.rootTimes, operEdge: p.config.AdminEdge,
		edgeDelayWhile: migrateTime, fdWhile: p.bridge.rootTimes.MaxAge,
		synced: true, fdbFlush: true, newInfo: true,
	}
	p.checkRSTP()
	p.bridge.requestSelection()
}

// Configure changes the port's parameters. Enabling it, disabling it or
// changing Core or Inner starts it afresh.
func (p *Port) Configure(config PortConfig) {
	old := p.config
	if config == old {
		return
	}
	p.config = config
	if config.Inner != old.Inner {
		p.bridge.noteInnerLinks()
	}
	p.bridge.requestSelection()
	p.loopGuarded = p.loopGuarded && config.LoopGuard
	switch {
	case config.Enabled != old.Enabled || config.Core != old.Core || config.Inner != old.Inner:
		p.hasAged = false
		p.begin()
	case config.AdminEdge != old.AdminEdge || config.AutoEdge != old.AutoEdge:
		// A port that has a bridge behind it right now does not become an edge by decree.
		p.operEdge = config.AdminEdge && p.role == Designated || p.operEdge && config.AutoEdge
	}
}

// eachRunningTimer leaves out the timers that the port's state holds at a fixed value.
func (p *Port) eachRunningTimer(visit func(*time.Duration)) {
	if !p.config.Enabled {
		return
	}
	running := func(timer *time.Duration, runs bool) {
		if runs && *timer > 0 {
			visit(timer)
		}
	}
	running(&p.edgeDelayWhile, true)
	running(&p.fdWhile, p.role == Root || p.role == Designated && !p.isHeld())
	running(&p.helloWhen, !p.config.Core)
	running(&p.mdelayWhile, true)
	running(&p.rbWhile, p.role != Backup)
	running(&p.rcvdInfoWhile, true)
	running(&p.rrWhile, p.role != Root)
	running(&p.tcWhile, true)
	running(&p.txWhile, true)
	running(&p.settleWhile, true)
	running(&p.lan.overtakenWhile, true)
	running(&p.objection.while, true)
	running(&p.crossing.answerWhile, true)
	running(&p.crossing.ignoreWhile, true)
}

// isHeld reports whether a guard keeps the port from opening as a designated one.
func (p *Port) isHeld() bool { return p.loopGuarded || p.objects() }

func (p *Port) id() uint16 { return uint16(p.config.Priority)<<8&0xf000 | p.number }

func (p *Port) helloTime() time.Duration { return p.bridge.config.Times.HelloTime }

// forwardDelay is 17.20.5.
func (p *Port) forwardDelay() time.Duration {
	if p.sendRSTP {
		return p.helloTime()
	}
	return p.designatedTimes.ForwardDelay
}

// Role returns the port's role.
func (p *Port) Role() Role { return p.role }

// Learning reports whether the port learns stations.
func (p *Port) Learning() bool { return p.learn }

// Forwarding reports whether the port passes frames.
func (p *Port) Forwarding() bool { return p.forward }

// Edge reports whether no bridge is believed to be behind the port.
func (p *Port) Edge() bool { return p.operEdge }

// SpeaksSTP reports whether the port has fallen back to 802.1D-1998.
func (p *Port) SpeaksSTP() bool { return !p.sendRSTP }

// HasAged reports whether a designated bridge's information has aged out, and no BPDU has come since.
func (p *Port) HasAged() bool { return p.hasAged }

// LoopGuarded reports whether loop guard is holding the port closed, and its BPDUs are overdue.
func (p *Port) LoopGuarded() bool { return p.loopGuarded && p.rcvdInfoWhile == 0 }

// RootGuarded reports whether root guard is refusing a better path to the root.
func (p *Port) RootGuarded() bool {
	return p.config.RootGuard && p.role == Alternate && p.way().compare(p.bridge.way) < 0
}

// TakeFlush reports, once, that the stations learned on the port must go.
func (p *Port) TakeFlush() bool {
	flush := p.fdbFlush
	p.fdbFlush = false
	return flush
}
