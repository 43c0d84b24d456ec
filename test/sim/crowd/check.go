package crowd

import (
	"fmt"
	"slices"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// A check has some hosts broadcast, and sends each of them some unicast frames.
const (
	broadcasts = 8
	unicasts   = 16
)

// check sends frames through the tables as they stand.
func (c *Crowd) check() error {
	running := c.running()
	pick := func() *node { return running[c.random.IntN(len(running))] }
	for range broadcasts {
		target := pick()
		host := c.newHost()
		if err := c.checkBroadcast(target, host); err != nil {
			return err
		}
		for i := range unicasts {
			from := pick()
			if from == target {
				continue
			}
			got := c.walk(from, hostFrame(host, c.newHost(), ether.PCP(i%ether.Priorities)))
			if got[target] != 1 || len(got) != 1 {
				return fmt.Errorf("a frame from %s reached %s %d times, and %d hosts in all", from.Name, target.Name, got[target], len(got))
			}
		}
	}
	return nil
}

func (c *Crowd) checkBroadcast(from *node, host ether.Addr) error {
	got := c.walk(from, hostFrame(ether.Broadcast, host, 0))
	for _, n := range c.running() {
		isRight := n == from && got[n] == 0 || n != from && got[n] == 1
		if !isRight {
			return fmt.Errorf("a broadcast from %s reached %s %d times", from.Name, n.Name, got[n])
		}
	}
	return nil
}

// floodsArrive is a quick check for a network that is still changing. It leaves the crowd's random source alone.
func (c *Crowd) floodsArrive() bool {
	const host ether.Addr = 0x0e00_0000_0001
	running := c.running()
	for i := range 2 {
		from := running[(2*int(c.now/mono.Time(sampleTime))+i)%len(running)]
		if c.checkBroadcast(from, host) != nil {
			return false
		}
	}
	return true
}

// newHost returns an address that no bridge has learned.
func (c *Crowd) newHost() ether.Addr {
	c.lastHost++
	return c.lastHost
}

// hostFrame returns a priority-tagged frame.
func hostFrame(destination, source ether.Addr, pcp ether.PCP) []byte {
	tci := ether.MakeTCI(pcp, 0)
	return append(ether.AppendHeader(nil, destination, source, ether.TypeCTag), byte(tci>>8), byte(tci), 0x88, 0xb6)
}

// visit is a frame's arrival at a bridge.
type visit struct {
	node  *node
	port  forward.PortID
	frame []byte
}

// walk counts how often each bridge's host gets a frame. One that multiplies is given up.
func (c *Crowd) walk(from *node, frame []byte) map[*node]int {
	got := map[*node]int{}
	visits := []visit{{node: from, port: hostPort, frame: frame}}
	cross := func(out *end, frame []byte) {
		if out.device.Carrier && out.other.node.bridge != nil {
			visits = append(visits, visit{node: out.other.node, port: out.other.port, frame: frame})
		}
	}
	var v forward.Verdict
	for i := 0; i < min(len(visits), 10*len(c.nodes)); i++ {
		n := visits[i].node
		n.table.Decide(n.stations, &forward.Arrival{Port: visits[i].port, Bytes: visits[i].frame, Now: c.now}, &v)
		for _, out := range v.Wrapped {
			cross(n.ends[out], wrap(&v, n.table.Port(out)))
		}
		for _, out := range v.Bare {
			if out == hostPort {
				got[n]++
			} else {
				cross(n.ends[out], v.Frame)
			}
		}
	}
	return got
}

func wrap(v *forward.Verdict, out *forward.Port) []byte {
	header := make([]byte, wire.MaxOverhead)
	length := v.Header.Put(header, out.Address, len(v.Payload))
	return slices.Concat(header[:length], v.Payload)
}
