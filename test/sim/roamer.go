package sim

import (
	"fmt"
	"slices"

	"bridged/internal/frame/ether"
)

const firstRoamer ether.Addr = 0x0a00_0001_0000

// roamer is a station that moves between the bridges' host ports.
type roamer struct {
	name    string
	address ether.Addr
	at      *node // nil while it is nowhere
	sent    byte
	// received lists the numbers of the frames that have reached it.
	received []byte
}

func (s *statement) roamer() *roamer {
	return find(s.roamers, s.word(), func(r *roamer) string { return r.name })
}

func (s *statement) leave() {
	r := s.roamer()
	if b := r.at; b != nil {
		s.act(b, func() { must(b.bridge.Leave(r.address, "")) })
	}
	r.at = nil
}

// arrive makes the station send one frame from its new place.
func (s *statement) arrive() {
	to := ether.Broadcast
	if name := s.option("to", "all"); name != "all" {
		to = find(s.nodes, name, func(b *node) string { return b.name }).host()
	}
	r := s.roamer()
	r.at = s.running()
	(&walker{network: s.network}).walk(r.at, hostFrame(to, r.address, 0))
	s.runUntil(s.now)
}

func (s *statement) send() { s.sendTo(s.running(), s.roamer()) }

func (n *network) sendTo(from *node, r *roamer) {
	r.sent++
	if _, ended := (&walker{network: n}).walk(from, append(hostFrame(r.address, from.host(), 0), r.sent)); !ended {
		n.fail("only the hop limit stops a frame for %s", r.name)
	}
}

func (n *network) deliverToRoamers(at *node, frame []byte) {
	for _, r := range n.roamers {
		if r.at != at || ether.Destination(frame) != r.address {
			continue
		}
		if slices.Contains(r.received, frame[len(frame)-1]) {
			n.fail("%s got a frame twice", r.name)
		}
		r.received = append(r.received, frame[len(frame)-1])
	}
}

func (n *network) checkRoamers() error {
	for _, r := range n.roamers {
		for from, to := range n.connectedPairs {
			if to != r.at {
				continue
			}
			before := len(r.received)
			n.sendTo(from, r)
			if len(r.received) != before+1 {
				return fmt.Errorf("a frame from %s did not reach %s at %s", from.name, r.name, to.name)
			}
		}
	}
	return nil
}
