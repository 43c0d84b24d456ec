package stations

import (
	"slices"

	"bridged/control/internal/stations/snoop"
	"bridged/control/internal/wires"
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

func vlansOf(p *wires.Port) *forward.Port {
	return &forward.Port{PVID: p.Settings().PVID, Tagged: p.Settings().Tagged}
}

func (s *Part) configureGroups() {
	settings := s.facts.Settings
	if !settings.Snooping && !settings.Querier {
		s.groups = snoop.New(s.facts.ID)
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
	vlans := vlansOf(p)
	if vlans.Carries(vlans.PVID) {
		s.groups.Serve(s.facts.Now, vlans.PVID)
	}
	if tagged := vlans.Tagged.List(); len(tagged) <= maxServed {
		for _, vlan := range tagged {
			s.groups.Serve(s.facts.Now, vlan)
		}
	}
}

// isNamed reports whether some port's settings put it in a VLAN.
func (s *Part) isNamed(vlan ether.VLAN) bool {
	for p := range s.wires.Ports {
		if vlans := vlansOf(p); s.isOpen(p) && (vlans.PVID == vlan || vlans.Tagged.Has(vlan)) {
			return true
		}
	}
	return false
}

// welcome asks the hosts on an open port for their groups. A port with a bridge behind it gets all of them anyway.
func (s *Part) welcome(p *wires.Port) {
	s.serve(p)
	if !s.facts.Settings.Snooping || !s.isOpenEdge(p) {
		return
	}
	vlans := vlansOf(p)
	for _, query := range s.groups.Welcome(s.facts.Now, p.ID(), vlans.Carries) {
		v := forward.Verdict{Frame: query.Frame, Class: ether.MakeTCI(queryPCP, query.VLAN)}
		var start [forward.MaxRetagged]byte
		n, rest := v.Retag(vlans, start[:])
		s.portQueries = append(s.portQueries, PortQuery{Port: p, Frame: slices.Concat(start[:n], rest)})
	}
}

// queryPCP is what the queries' DSCP stands for.
const queryPCP = 6

// HearMulticast takes a frame of IGMP or MLD, and returns a reason if it was refused.
func (s *Part) HearMulticast(p *wires.Port, vlan ether.VLAN, frame []byte) forward.Reason {
	from := p.ID()
	if p.Link() != nil {
		from = forward.NoPort
	}
	return s.groups.Hear(s.facts.Now, from, vlan, frame)
}

// HearOfLoss takes the news that frames from a port have been lost unread.
func (s *Part) HearOfLoss(p *wires.Port) {
	if p.Link() == nil {
		s.groups.Lose(s.facts.Now, p.ID())
	}
}

// TendGroups returns the queries for single ports, and reports whether Multicast has changed. Those for all go into the work.
func (s *Part) TendGroups() (queries []PortQuery, changed bool) {
	for _, query := range s.groups.Queries(s.facts.Now, s.isNamed) {
		s.work.Released = append(s.work.Released, forward.OwnFlood(query.Frame, ether.MakeTCI(queryPCP, query.VLAN)))
	}
	queries = s.portQueries
	s.portQueries = nil
	return queries, s.groups.Advance(s.facts.Now)
}
