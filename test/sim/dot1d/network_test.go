package dot1d

import (
	"slices"
	"testing"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// lan joins switches, by index. With two members it is point-to-point.
type lan struct {
	members []int
	cost    uint32
	ends    []end
	isCut   bool
}

type end struct{ node, port int }

type delivery struct {
	to   end
	bpdu wire.BPDU
}

// network delivers BPDUs in order, and all of them between two ticks.
type network struct {
	t        *testing.T
	switches []*Switch
	lans     []*lan
	lanAt    [][]*lan // by switch and port
	queue    []delivery
	// observe sees every BPDU that is sent.
	observe func(wire.BPDU)
}

// bridgeID makes the switch with the lowest index the root.
func bridgeID(node int) wire.BridgeID { return wire.MakeBridgeID(32768, ether.Addr(node+1)) }

func join(members ...int) *lan { return &lan{members: members, cost: 10} }

func newNetwork(t *testing.T, size int, lans ...*lan) *network {
	n := &network{t: t, lans: lans, lanAt: make([][]*lan, size), observe: func(wire.BPDU) {}}
	ports := make([][]PortConfig, size)
	for _, l := range lans {
		for _, node := range l.members {
			l.ends = append(l.ends, end{node: node, port: len(ports[node])})
			ports[node] = append(ports[node], PortConfig{Cost: l.cost, PointToPoint: len(l.members) == 2})
			n.lanAt[node] = append(n.lanAt[node], l)
		}
	}
	for node := range size {
		n.switches = append(n.switches, New(Config{ID: bridgeID(node)}, ports[node]))
	}
	n.setCut(false, lans...)
	return n
}

func (n *network) setCut(isCut bool, lans ...*lan) {
	for _, l := range lans {
		l.isCut = isCut
		for _, e := range l.ends {
			n.switches[e.node].SetEnabled(e.port, !isCut)
			n.collect(e.node)
		}
	}
	n.deliver()
}

func (n *network) collect(node int) {
	for _, sent := range n.switches[node].TakeOutput().BPDUs {
		bpdu, err := wire.ParseBPDU(sent.BPDU.Frame(1))
		if err != nil {
			n.t.Fatal(err)
		}
		n.observe(bpdu)
		for _, to := range n.lanAt[node][sent.Port].ends {
			if to != (end{node: node, port: sent.Port}) {
				n.queue = append(n.queue, delivery{to: to, bpdu: bpdu})
			}
		}
	}
}

func (n *network) deliver() {
	for len(n.queue) > 0 {
		next := n.queue[0]
		n.queue = n.queue[1:]
		n.switches[next.to.node].Receive(next.to.port, next.bpdu)
		n.collect(next.to.node)
	}
}

func (n *network) run(ticks int) {
	for range ticks {
		for node, s := range n.switches {
			s.Tick()
			n.collect(node)
		}
		n.deliver()
	}
}

func (n *network) believesIn(root wire.BridgeID, nodes ...int) bool {
	return slices.ContainsFunc(nodes, func(node int) bool {
		believed, _ := n.switches[node].Root()
		return believed == root
	})
}
