package report

import (
	"cmp"

	"bridged/control/internal/wires"
	"bridged/control/internal/wires/neighbor"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
)

func (r *Reporter) neighbors() []api.Neighbor {
	neighbors := []api.Neighbor{}
	for p := range r.Wires.Ports {
		for _, peer := range p.Wire().Peers() {
			neighbors = append(neighbors, r.describePeer(p, peer))
		}
		for _, heard := range p.Wire().Refused(r.Facts.Now) {
			neighbors = append(neighbors, r.describeNeighbor(p, heard.Sender, heard.Since, cmp.Or(refusalNames[heard.Refusal], "wrong-key")))
		}
	}
	return neighbors
}

var linkNames = map[forward.Mode]string{forward.Tree: "tree", forward.Cross: "cross", forward.Bare: "boundary"}

var refusalNames = map[neighbor.Refusal]string{neighbor.AccessRole: "access-port", neighbor.OtherMedium: "wrong-medium"}

func (r *Reporter) describeNeighbor(p *wires.Port, sender wire.Sender, since mono.Time, link string) api.Neighbor {
	return api.Neighbor{
		Port:       p.Device().Name,
		Name:       sender.Name,
		ID:         sender.Bridge,
		RemotePort: sender.PortName,
		Link:       link,
		Cost:       p.Cost(),
		MTU:        int(sender.MTU),
		UpSeconds:  r.Facts.SecondsSince(since),
	}
}

func (r *Reporter) describePeer(p *wires.Port, peer *neighbor.Peer) api.Neighbor {
	n := r.describeNeighbor(p, peer.Sender, peer.Since, "blocked")
	switch {
	case !peer.Proven:
		n.Link = "one-way"
	case p.State() == neighbor.Plain:
		n.Link = "plain"
	case p.Link() != nil:
		n.MTU = p.Link().MTU()
		n.Backup = !p.IsInner()
		n.Link = cmp.Or(linkNames[r.Island.Mode(p.ID())], n.Link)
	}
	return n
}

func (r *Reporter) lostNeighbors() []api.LostNeighbor {
	lost := []api.LostNeighbor{}
	for _, missed := range r.Wires.Missed() {
		lost = append(lost, api.LostNeighbor{Port: missed.Port, Name: missed.Name, ID: missed.ID, RemotePort: missed.TheirPort, Since: missed.LostAt})
	}
	return lost
}
