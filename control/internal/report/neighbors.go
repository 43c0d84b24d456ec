package report

import (
	"cmp"

	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/api"
	"bridged/internal/forward"
)

func (r *Reporter) neighbors() []api.Neighbor {
	neighbors := []api.Neighbor{}
	for p := range r.Wires.Ports {
		for _, peer := range p.Wire().Peers() {
			neighbors = append(neighbors, r.describePeer(p, peer))
		}
		for _, heard := range p.Wire().Refused(r.Facts.Now) {
			neighbors = append(neighbors, r.describeRefused(p, heard))
		}
	}
	return neighbors
}

var linkNames = map[forward.Mode]string{forward.Tree: "tree", forward.Cross: "cross", forward.Bare: "boundary"}

func (r *Reporter) describePeer(p *wires.Port, peer *neighbor.Peer) api.Neighbor {
	n := api.Neighbor{
		Port:       p.Device().Name,
		Name:       peer.Name,
		ID:         peer.Bridge,
		RemotePort: peer.PortName,
		Link:       "blocked",
		Cost:       p.Cost(),
		MTU:        int(peer.MTU),
		UpSeconds:  r.Facts.SecondsSince(peer.Since()),
	}
	switch {
	case !peer.Proven():
		n.Link = "one-way"
	case p.State() == neighbor.Plain:
		n.Link = "plain"
	case p.Link() != nil:
		n.MTU = p.Link().MTU()
		n.Link = cmp.Or(linkNames[r.Island.Mode(p.ID())], n.Link)
	}
	return n
}

var refusalNames = map[neighbor.Refusal]string{neighbor.AccessRole: "access-port", neighbor.OtherMedium: "wrong-medium"}

func (r *Reporter) describeRefused(p *wires.Port, heard neighbor.Sighting) api.Neighbor {
	return api.Neighbor{
		Port:       p.Device().Name,
		Name:       heard.Name,
		ID:         heard.Bridge,
		RemotePort: heard.PortName,
		Link:       cmp.Or(refusalNames[heard.Refusal], "wrong-key"),
		Cost:       p.Cost(),
		MTU:        int(heard.MTU),
		UpSeconds:  r.Facts.SecondsSince(heard.Since),
	}
}

func (r *Reporter) lostNeighbors() []api.LostNeighbor {
	lost := []api.LostNeighbor{}
	for _, missed := range r.Wires.Missed() {
		lost = append(lost, api.LostNeighbor{Port: missed.Port, Name: missed.Name, ID: missed.ID, RemotePort: missed.TheirPort, Since: missed.LostAt})
	}
	return lost
}
