package loops

import (
	"bridged/control/internal/tree/rstp"
	"bridged/control/internal/wires"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// No probe comes back during a restart or a stall. So a finding from before one
// lasts until the tree has opened its port, and has its whole time from then.

// resumedFor also outlasts the 3 s for which the loop's other port may be waiting to open.
const resumedFor = 2*closedFor + closedJitter

// Past returns the loop for which a port is closed or drops echoes, or nil.
func (v *View) Past(p *wires.Port) *netdev.SavedLoop {
	found := v.Finding(p)
	if found.Effect < Reflecting {
		return nil
	}
	other := found.Other
	return &netdev.SavedLoop{VLAN: found.VLAN, Bridge: other.Bridge, Port: other.Port, Name: other.Name, Reflects: found.Effect == Reflecting}
}

// Recall takes the last daemon's Past for a new port.
func (l *Part) Recall(p *wires.Port, past *netdev.SavedLoop) {
	if past == nil || !mayStillHold(past, p) {
		return
	}
	found := Finding{Effect: Closed, VLAN: past.VLAN, Other: wire.LoopEnd{Bridge: past.Bridge, Port: past.Port, Name: wire.Printable(past.Name)}}
	if past.Reflects {
		found.Effect = Reflecting
	}
	if past.Bridge == l.facts.ID && past.Name == p.Name() {
		found.Other = l.end(p) // its number may be another now
	}
	l.find(p, found)
	l.suspend(p)
}

func mayStillHold(past *netdev.SavedLoop, p *wires.Port) bool {
	isInVLAN := past.VLAN <= ether.MaxVLAN+1 && p.Settings().Carries(past.VLAN)
	return p.IsUp() && isInVLAN && (!past.Reflects || p.Settings().BPDUFilter)
}

func (l *Part) suspend(p *wires.Port) {
	if f := &l.ports.Of(p).finding; f.Effect >= Reflecting {
		f.isSuspended = true
		f.until = l.facts.Now
	}
}

// runSuspended is called when such a finding would end.
func (l *Part) runSuspended(p *wires.Port) {
	now := l.facts.Now
	f := &l.ports.Of(p).finding
	switch role := l.tree.Port(p).Role(); {
	case l.mayClose(p):
		f.isSuspended = false
		f.until = now.Add(resumedFor)
		if s := l.search(p, f.VLAN); s != nil {
			s.until = f.until
		}
	case role == rstp.Alternate || role == rstp.Backup:
		f.isSuspended = false // the tree has ended the loop
	default:
		f.until = now.Add(slowInterval)
	}
}
