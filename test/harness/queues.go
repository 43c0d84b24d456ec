package harness

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"strconv"

	"github.com/safchain/ethtool"
	"golang.org/x/sys/unix"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/planning/topology"
	"bridged/test/lab/netconf"
)

const queueCount = 4

// QueueBench is a bridge whose port "wide" has four queues to send on.
type QueueBench struct {
	*Rig
	Bridge *labnet.Bridge
	far    *labhost.Host
}

// NewQueueBench cables and starts one.
func (r *Rig) NewQueueBench() *QueueBench {
	r.Helper()
	plan := Settings(EdgePort("wide", ""))
	r.Lay(topology.Mesh(1), plan)
	q := &QueueBench{Rig: r, Bridge: r.Bridges[0]}
	r.NICs = func(host, port lab.Interface, _ int) error {
		queues := fmt.Sprintf("numtxqueues %d numrxqueues %[1]d", queueCount)
		return netconf.IP(port.Box, fmt.Sprintf("link add wide %s type veth peer name eth0 address %v %[1]s netns %[3]s", queues, host.Address, host.Box.Path()))
	}
	q.far = r.AddHost(q.Bridge, "wide")
	// So set, a veth receives on the queue that its peer sent on, and counts for each.
	r.OK(netconf.DisableOffloads(q.Bridge.Box.Interface("wide")), netconf.SetOffloads(q.far.Interface, true, "rx-gro"))
	r.OK(r.Start(plan), r.Settle(), q.far.Greet(q.Bridge.Host))
	return q
}

// QueuesUsed sends datagrams of some flows with the daemon on one CPU and then
// on another, if there is one, and counts the queues that they leave by.
func (q *QueueBench) QueuesUsed(flows int) (used int) {
	const rounds = 20
	q.Helper()
	server := q.ListenUDP(q.far.Box, netip.AddrPortFrom(q.far.IPv4, 0))
	var clients []*net.UDPConn
	for range flows {
		clients = append(clients, q.ListenUDP(q.Bridge.Host.Box, netip.AddrPort{}))
	}
	var allowed unix.CPUSet
	q.OK(unix.SchedGetaffinity(0, &allowed))
	before := q.queueCounts()
	for cpu, visited := 0, 0; visited < min(2, allowed.Count()); cpu++ {
		if !allowed.IsSet(cpu) {
			continue
		}
		visited++
		q.confineDaemon(cpu)
		for _, client := range clients {
			for range rounds {
				Try(client.WriteTo(Noise(1000), server.LocalAddr())).In(q)
				q.WantDatagram(server, Noise(1000))
			}
		}
	}
	// The hosts' own chatter is less than a flow.
	for queue, count := range q.queueCounts() {
		if count-before[queue] >= rounds {
			used++
		}
	}
	return used
}

// queueCounts gives the frames that each of the far end's queues has received.
func (q *QueueBench) queueCounts() (counts [queueCount]uint64) {
	q.OK(netconf.Ethtool(q.far.Interface, func(tool *ethtool.Ethtool) error {
		figures, err := tool.Stats(q.far.Name)
		for queue := range counts {
			counts[queue] = figures[fmt.Sprintf("rx_queue_%d_xdp_packets", queue)]
		}
		return err
	}))
	return counts
}

func (q *QueueBench) confineDaemon(cpu int) {
	var only unix.CPUSet
	only.Set(cpu)
	for _, thread := range Try(os.ReadDir(fmt.Sprintf("/proc/%d/task", q.Bridge.Daemon.PID()))).In(q) {
		_ = unix.SchedSetaffinity(Try(strconv.Atoi(thread.Name())).In(q), &only) // the thread may have ended
	}
}
