package stations

import (
	"iter"
	"slices"

	"bridged/control/internal/stations/snoop"
	"bridged/control/internal/wires"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

// maxServed is how many of a port's tagged VLANs get queries before any station has shown up in them.
const maxServed = 64

// PortQuery is a query for the hosts on one port, as it is to leave there.
type PortQuery struct {
	Port  *wires.Port
	Frame []byte
}

// accessPorts shows snooping the ports.
type accessPorts struct{ part *Part }

func (a accessPorts) Open() iter.Seq[forward.PortID] {
	return func(yield func(forward.PortID) bool) {
		for p := range a.part.wires.Ports {
			if a.part.isOpenAccess(p) && !yield(p.ID()) {
				return
			}
		}
	}
}

func (a accessPorts) Describe(id forward.PortID) snoop.Port {
	s := a.part
	p := s.wires.Port(id)
	return snoop.Port{
		IsOpen:   s.isOpenAccess(p),
		IsGuest:  p.Settings().Role == config.RoleGuest,
		TakesAll: !s.facts.Settings.Snooping || p.Settings().MulticastRouter.Or(!s.tree.Port(p).Edge()),
		Carries:  p.Settings().Carries,
	}
}

func (s *Part) isOpenAccess(p *wires.Port) bool { return s.isOpen(p) && p.Link() == nil }

func (s *Part) forgetGroups() { s.groups = snoop.New(s.facts.ID, accessPorts{part: s}) }

func (s *Part) configureGroups() {
	settings := s.facts.Settings
	if !settings.Snooping && !settings.Querier {
		s.forgetGroups()
	}
	s.groups.SetQuerier(settings.Querier)
	for p := range s.wires.Ports {
		if s.isOpen(p) {
			s.serve(p)
		}
	}
}

func (s *Part) serve(p *wires.Port) {
	if !s.facts.Settings.Querier {
		return
	}
	settings := p.Settings()
	if settings.Carries(settings.PVID) {
		s.groups.Serve(s.facts.Now, settings.PVID)
	}
	if tagged := settings.Tagged.List(); len(tagged) <= maxServed {
		for _, vlan := range tagged {
			s.groups.Serve(s.facts.Now, vlan)
		}
	}
}

// isNamed reports whether some port's settings put it in a VLAN.
func (s *Part) isNamed(vlan ether.VLAN) bool {
	for p := range s.wires.Ports {
		if settings := p.Settings(); s.isOpen(p) && (settings.PVID == vlan || settings.Tagged.Has(vlan)) {
			return true
		}
	}
	return false
}

// welcome asks the hosts on an open port for their groups.
func (s *Part) welcome(p *wires.Port) {
	s.serve(p)
	if s.isOpenAccess(p) {
		s.groups.Welcome(s.facts.Now, p.ID())
	}
}

// tagged gives a query the tag that it needs on its port.
func (s *Part) tagged(query snoop.PortQuery) PortQuery {
	p := s.wires.Port(query.Port)
	v := forward.Verdict{Frame: query.Frame, Class: ether.MakeTCI(queryPCP, query.VLAN)}
	var start [forward.MaxRetagged]byte
	n, rest := v.Retag(&forward.Port{PVID: p.Settings().PVID}, start[:])
	return PortQuery{Port: p, Frame: slices.Concat(start[:n], rest)}
}

// queryPCP is what the queries' DSCP stands for.
const queryPCP = 6

// HearMulticast takes a frame of IGMP or MLD, and returns a reason if it was refused.
func (s *Part) HearMulticast(p *wires.Port, vlan ether.VLAN, frame []byte) forward.Reason {
	if p.Link() == nil {
		return s.groups.Hear(s.facts.Now, p.ID(), vlan, frame)
	}
	// A damaged one has been counted where it entered, and is no fault of this link.
	s.groups.Hear(s.facts.Now, forward.NoPort, vlan, frame)
	return forward.NoDrop
}

// HearOfLoss takes the news that frames from a port have been lost unread.
func (s *Part) HearOfLoss(p *wires.Port) {
	if p.Link() == nil {
		s.groups.Lose(s.facts.Now, p.ID())
	}
}

// MaintainGroups returns the queries for single ports, and reports whether Multicast has changed. Those for all go into the work.
func (s *Part) MaintainGroups() (queries []PortQuery, changed bool) {
	for _, query := range s.groups.Queries(s.facts.Now, s.isNamed) {
		s.work.Released = append(s.work.Released, forward.OwnFlood(query.Frame, ether.MakeTCI(queryPCP, query.VLAN)))
	}
	for _, query := range s.groups.PortQueries(s.facts.Now) {
		queries = append(queries, s.tagged(query))
	}
	return queries, s.groups.Advance(s.facts.Now)
}
