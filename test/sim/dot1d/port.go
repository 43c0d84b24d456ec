package dot1d

import "bridged/internal/frame/wire"

const (
	portPriority   = 128 << 8
	portNumberMask = 0x0fff
)

// port holds the variables of 17.19, under the machine that chiefly sets them.
type port struct {
	PortConfig
	timers
	index       int
	portID      uint16
	portEnabled bool

	// Port Receive. msg holds msgPriority and msgTimes.
	msg                        wire.BPDU
	rcvdMsg, rcvdRSTP, rcvdSTP bool

	// Port Protocol Migration and Bridge Detection.
	migration          migrationState
	sendRSTP, operEdge bool

	// Port Transmit.
	newInfo bool

	// Port Information.
	infoIs                     infoOrigin
	portPriority               wire.Vector
	portTimes                  wire.Times
	proposed, agreed, disputed bool
	reselect                   bool

	// Port Role Selection.
	selectedRole       Role
	designatedPriority wire.Vector
	designatedTimes    wire.Times
	selected, updtInfo bool

	// Port Role Transitions. closing is true in DISABLE_PORT and BLOCK_PORT.
	role                 Role
	closing              bool
	learn, forward       bool
	proposing, agree     bool
	sync, synced, reRoot bool

	// Port State Transition.
	learning, forwarding bool

	// Topology Change.
	topology                   topologyState
	rcvdTc, rcvdTcn, rcvdTcAck bool
	tcProp, tcAck, fdbFlush    bool
}

// begin puts each machine in the state that BEGIN leads to.
func (p *port) begin(index int, config PortConfig, times wire.Times) {
	p.PortConfig = config
	p.index = index
	p.portID = portPriority | uint16(index+1)
	p.designatedTimes = times
	p.operEdge = config.AdminEdge
	p.enterDiscard()
	p.enterCheckingRSTP()
	p.enterTransmitInit()
	p.enterInfoDisabled()
	p.enterInitPort()
	p.enterInactive()
}
