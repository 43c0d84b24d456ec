package sim

import (
	"fmt"
	"strconv"
	"strings"

	"bridged/internal/api"
	"bridged/internal/base/bitrate"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/reserve"
)

// station is a roamer, or the host of a bridge.
func (s *statement) station() (address ether.Addr, at *node) {
	for _, r := range s.roamers {
		if len(s.words) > 0 && r.name == s.words[0] {
			return s.roamer().address, r.at
		}
	}
	b := s.node()
	return b.host(), b
}

// reserve may be refused, which "expect reservations" shows.
func (s *statement) reserve() {
	pcp := ether.PCP(must(strconv.Atoi(s.option("pcp", fmt.Sprint(wire.AnyPCP)))))
	from, home := s.station()
	to, _ := s.station()
	spec := config.Reservation{Flow: wire.Flow{From: from, To: to, PCP: pcp}, Rate: must(bitrate.Parse(s.word()))}
	s.hasReservations = true
	s.act(home, func() { _, _ = home.bridge.Reservations.Reserve(spec) })
}

func (s *statement) unreserve() {
	b := s.node()
	s.act(b, func() {
		for _, r := range b.bridge.Reservations.Describe().Reservations {
			if len(s.words) == 0 || s.words[0] == strconv.Itoa(r.ID) {
				must(0, b.bridge.Reservations.Unreserve(r.ID))
			}
		}
	})
}

func describeReservations(doc api.Reservations) string {
	var all []string
	for _, r := range doc.Reservations {
		all = append(all, strings.TrimSpace(fmt.Sprintf("%s %s", r.State, strings.Join(r.Path, " "))))
	}
	return strings.Join(all, ", ")
}

// checkBookings runs after each of a bridge's events.
func (n *network) checkBookings(b *node) {
	for port, channels := range b.bridge.Reservations.Booked {
		if channels > reserve.Channels || channels < 0 {
			n.fail("%s has booked %d channels on %s", b.name, channels, port.Name())
		}
	}
}

// checkChannels wants booked between each two bridges just what the active
// reservations need. It takes every link to have the same reservable rate.
func (n *network) checkChannels() error {
	booked := map[[2]string]int{}
	needed := map[[2]string]int{}
	reservable := uint64(1)
	var active []api.Reservation
	for _, b := range n.nodes {
		if n.hasReservations && b.isAwake() && b.isOurs() {
			doc := b.bridge.Reservations.Describe()
			for _, link := range doc.Links {
				booked[[2]string{b.name, link.Neighbor}] += link.Channels
				reservable = link.Reservable
			}
			active = append(active, doc.Reservations...)
		}
	}
	for _, r := range active {
		for i := 1; i < len(r.Path); i++ {
			needed[[2]string{r.Path[i-1], r.Path[i]}] += int((r.Rate*reserve.Channels + reservable - 1) / reservable)
		}
	}
	for _, counts := range []map[[2]string]int{booked, needed} {
		for pair := range counts {
			if booked[pair] != needed[pair] {
				return fmt.Errorf("%d channels are booked from %s to %s, and %d needed", booked[pair], pair[0], pair[1], needed[pair])
			}
		}
	}
	return nil
}
