package stations

import (
	"slices"

	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// A hypervisor announces a guest that has migrated with one RARP, in one VLAN. The guest's other VLANs
// follow from the same old place. No other frame does that: a VRRP address may move in one VLAN alone.
//
// The new bridge knows which VLANs its port carries, and only the old one is sure to know which the guest used.

// HearAnnouncement takes a RARP from an access port, with the place at which its sender was known before.
func (s *Part) HearAnnouncement(p *wires.Port, arrival forward.Move) {
	address := ether.Addr(arrival.Station.Address())
	old := arrival.Heard.Before
	if !s.island.IsBare(p) || arrival.Heard.WasKnown && old.IsStatic() || !s.allowances.Of(p).allowsAnnouncement(s.facts.Now, p.Settings().Role) {
		return
	}
	s.Groups.Ask(p)
	if arrival.Heard.WasKnown && old == arrival.At {
		return
	}
	others := slices.DeleteFunc(s.Whereabouts(address), func(known fdb.Station) bool { return known.Key == arrival.Station })
	news := wire.Migration{Station: address, NewPort: uint16(p.ID()), OldPort: wire.AnyPort}
	if arrival.Heard.WasKnown {
		news.OldPort = old.Port()
		others = slices.DeleteFunc(others, func(known fdb.Station) bool { return !isSamePlace(known.Location, old) })
	}
	for _, known := range atOnePlace(others) {
		s.follow(known.Key, p, known.Location)
	}
	if !arrival.Heard.WasKnown || old.IsRemote() {
		s.out.signal(wire.Signal{Type: wire.SignalMigration, To: ether.Addr(old.Bridge()), Body: news.Encode()})
	}
}

func isSamePlace(a, b fdb.Location) bool {
	return a.IsRemote() == b.IsRemote() && a.Bridge() == b.Bridge() && a.Port() == b.Port()
}

// atOnePlace returns the learned ones of some entries, unless those are at several places.
func atOnePlace(entries []fdb.Station) []fdb.Station {
	entries = slices.DeleteFunc(entries, func(known fdb.Station) bool { return known.Location.IsStatic() })
	if slices.ContainsFunc(entries, func(known fdb.Station) bool { return !isSamePlace(known.Location, entries[0].Location) }) {
		return nil
	}
	return entries
}

// follow moves a station from a place to a port, if that is in its VLAN.
func (s *Part) follow(station fdb.Key, p *wires.Port, from fdb.Location) {
	at := fdb.Local(uint16(p.ID()))
	now, known := s.Keeper.lookup(station)
	isStillThere := !known || !now.IsStatic() && isSamePlace(now, from)
	if !isStillThere || now == at && known || !p.Settings().Carries(ether.VLAN(station.VLAN())) || p.Settings().NoLearning {
		return
	}
	s.Keeper.relocate(station, at)
	s.Arrive(forward.Move{Station: station, At: at, Heard: fdb.Outcome{WasKnown: true, Before: from}, When: s.facts.Now})
}

// HearMigration takes a SignalMigration, and returns a reason if it was refused.
func (s *Part) HearMigration(signal *wire.Signal) forward.Reason {
	news, err := wire.ParseMigration(signal.Body)
	if err != nil {
		return forward.Malformed
	}
	if len(news.VLANs) == 0 {
		s.answerMigration(signal.From, news)
	} else if p := s.wires.Port(forward.PortID(news.NewPort)); p != nil && s.island.IsBare(p) {
		for _, vlan := range news.VLANs {
			s.follow(fdb.MakeKey(uint16(vlan), uint64(news.Station)), p, fdb.Remote(uint64(signal.From), news.OldPort, true))
		}
	}
	return forward.NoDrop
}

func (s *Part) answerMigration(to ether.Addr, news wire.Migration) {
	left := slices.DeleteFunc(s.Whereabouts(news.Station), func(known fdb.Station) bool {
		return known.Location.IsRemote() || news.OldPort != wire.AnyPort && known.Location.Port() != news.OldPort
	})
	for some := range slices.Chunk(atOnePlace(left), wire.MaxMigrating) {
		news.OldPort = some[0].Location.Port()
		news.VLANs = nil
		for _, known := range some {
			news.VLANs = append(news.VLANs, ether.VLAN(known.Key.VLAN()))
		}
		s.out.signal(wire.Signal{Type: wire.SignalMigration, To: to, Body: news.Encode()})
	}
}
