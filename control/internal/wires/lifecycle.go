package wires

import (
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// ReservePort returns an ID for SetPort that nothing else will take until FreePort.
func (w *Part) ReservePort() (forward.PortID, bool) {
	id, found := w.freeID()
	if found {
		w.reserved[id] = true
	}
	return id, found
}

// FreePort ends a reservation.
func (w *Part) FreePort(id forward.PortID) { delete(w.reserved, id) }

func (w *Part) freeID() (forward.PortID, bool) {
	for id := range forward.PortID(forward.MaxPorts) {
		if w.Port(id) == nil && !w.reserved[id] {
			return id, true
		}
	}
	return forward.NoPort, false
}

// SetPort adds a port, or follows a change of its interface.
func (w *Part) SetPort(id forward.PortID, device netdev.Device) {
	p := w.Port(id)
	if p == nil {
		p = w.addPort(id)
	}
	restarts := isNewWire(p.device, device)
	p.device = device
	if restarts {
		w.note(Interrupted, p)
	}
	w.applySettings(p)
	if restarts {
		w.restart(p)
	}
	for _, n := range p.neighbors {
		w.SetPort(n.id, device)
	}
}

// isNewWire reports whether anything may be at the other end by now.
func isNewWire(before, after netdev.Device) bool {
	carrierCycled := after.Carrier != before.Carrier || after.CarrierChanges != before.CarrierChanges
	return before.Name == "" || carrierCycled || after.Address != before.Address
}

func (w *Part) addPort(id forward.PortID) *Port {
	p := &Port{id: id, wire: neighbor.New(w.facts.Random)}
	w.ports = withRoomFor(w.ports, id)
	w.ports[id] = p
	w.note(Added, p)
	return p
}

// Recall takes what the last daemon has found on a new port. One that had no daemon carries
// plain Ethernet without waiting, and still takes one that answers.
func (w *Part) Recall(p *Port, past netdev.SavedPort) {
	switch past.Peer {
	case netdev.OnlyHosts, netdev.AnotherSwitch:
		p.wire.EndListening()
	case netdev.AnotherDaemon:
		p.wire.RecallDaemon(w.facts.Now, past.DaemonNIC)
	case netdev.UnfitDaemon:
		p.wire.RecallUnfitDaemon(w.facts.Now)
	}
	w.sync(p)
}

// RemovePort takes a port out, and says goodbye on it.
func (w *Part) RemovePort(id forward.PortID) {
	p := w.Port(id)
	if p == nil {
		return
	}
	w.Out.SendBare(p, p.wire.Goodbye(wire.NotPlain))
	w.dropNeighbors(p, everyPort)
	w.note(Interrupted, p)
	if p.link != nil && p.link.answered {
		w.Missing.Add(p.Neighbor()) // until the settings show that this is meant
	}
	if p.link != nil {
		w.endLink(p)
	}
	w.ports[id] = nil
	w.note(Removed, p)
}

func (w *Part) applySettings(p *Port) {
	old := p.settings
	p.settings = w.facts.Settings.PortOn(p.device)
	wasConfined := p.wire.Confined
	local := w.introduce(p)
	if !local.MayBeCore() {
		w.Out.SendBare(p, p.wire.Goodbye(wire.PlainAccessRole))
	} else if p.settings.Disabled {
		w.Out.SendBare(p, p.wire.Goodbye(wire.NotPlain))
	}
	p.wire.Configure(local)
	p.wire.Trigger()
	if !admitsAlike(old, p.settings) {
		w.note(AdmissionChanged, p)
	}
	// The ends of a link must never compare different vectors.
	changesVector := p.link != nil && p.settings.IsBackup() != old.IsBackup()
	if isNewUse(old, p.settings) || changesVector || local.Confined && !wasConfined && p.hasDaemon() {
		w.dropNeighbors(p, everyPort)
		w.restart(p)
	}
	w.sync(p)
}

func admitsAlike(before, after config.Port) bool {
	hasSameVLANs := after.PVID == before.PVID && after.Tagged.Equal(before.Tagged) && after.IsUntaggedOnly() == before.IsUntaggedOnly()
	return hasSameVLANs && after.NoLearning == before.NoLearning
}

func isNewUse(before, after config.Port) bool {
	isSwitched := after.Disabled != before.Disabled || after.BPDUFilter != before.BPDUFilter
	return isSwitched || after.Role != before.Role || after.Shared != before.Shared
}

// hasDaemon reports whether the port's state rests on one. A port with only hosts need not start over to be confined.
func (p *Port) hasDaemon() bool { return p.state != neighbor.Access || len(p.wire.Peers()) > 0 }

// introduce returns what the neighbour protocol must know of this end.
func (w *Part) introduce(p *Port) neighbor.Local {
	settings := w.facts.Settings
	return neighbor.Local{
		Address:  p.device.Address,
		Receiver: p.remote,
		Beacon:   p.IsMedium(),
		Role:     p.settings.Role,
		Confined: p.settings.Role == config.RoleAuto && p.settings.Confines() && len(settings.Keys) == 0,
		Edge:     p.settings.Edge == config.Yes,
		Interval: settings.HelloInterval,
		Misses:   settings.HelloMisses,
		Lag:      w.facts.Lag,
		Keys:     settings.Keys,
		Ageing:   settings.AgeingTime,
		Sender: wire.Sender{
			Bridge:   w.facts.ID,
			Boot:     w.facts.Boot,
			Name:     settings.Name,
			PortName: p.device.Name,
			Cost:     p.ownCost(),
			MTU:      uint16(min(p.device.MTU, wire.MaxMTU)),
			Inner:    !p.settings.IsBackup(),
		},
	}
}

func (w *Part) restart(p *Port) {
	p.wire.Restart(w.facts.Now, p.IsUp())
	w.note(Restarted, p)
	w.sync(p)
}
