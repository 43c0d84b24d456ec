package harness

import (
	"fmt"
	"net"
	"strings"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/planning/topology"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
)

// Graph reads the inside of a DOT graph.
func Graph(dot string) *topology.Graph {
	g, err := topology.ParseDOT([]byte("graph {" + dot + "}"))
	if err != nil {
		panic(err)
	}
	return g
}

// Settings gives every daemon the same TOML.
func Settings(all string) testbed.Plan { return testbed.Plan{Settings: map[string]string{"": all}} }

// Lay cables a network and starts nothing.
func (r *Rig) Lay(g *topology.Graph, plan testbed.Plan) {
	r.Helper()
	r.Network = Try(testbed.Wire(r.Lab, g, plan)).In(r)
}

// Launch starts a network and waits until it is one island.
func (r *Rig) Launch(g *topology.Graph, plan testbed.Plan) {
	r.Helper()
	r.Lay(g, plan)
	r.OK(r.Start(plan))
	r.OK(r.Settle())
}

// Line builds bridges in a row, and returns the hosts at its ends.
func (r *Rig) Line(bridges int, plan testbed.Plan) (first, last *labhost.Host) {
	r.Helper()
	r.Lay(topology.Mesh(bridges), plan)
	first, last = r.Bridges[0].Host, r.Bridges[bridges-1].Host
	if bridges == 1 {
		last = r.AddHost(r.Bridges[0], "second")
		plan.Settings = map[string]string{"": plan.Settings[""] + EdgePort("second", "")}
	}
	r.OK(r.Start(plan), r.Settle())
	return first, last
}

// AddHost cables one more host to a bridge that has not started.
func (r *Rig) AddHost(b *labnet.Bridge, port string) *labhost.Host {
	r.Helper()
	h := Try(labhost.Attach(r.Lab, "host on "+port, b.AddPort(port))).In(r)
	r.OK(h.Number(100+int(h.Address%150)), h.Listen())
	return h
}

// PortSettings writes a [[port]] entry, with "; " between its keys.
func PortSettings(name, keys string) string {
	return fmt.Sprintf("\n[[port]]\nname = %q\n%s\n", name, strings.ReplaceAll(keys, "; ", "\n"))
}

// EdgePort is PortSettings for a port that opens at once.
func EdgePort(name, keys string) string {
	return PortSettings(name, "role = \"access\"; edge = true; "+keys)
}

// Hosts lists the hosts whose bridges run.
func (r *Rig) Hosts() (hosts []*labhost.Host) {
	for _, b := range r.Bridges {
		if b.Daemon == nil || !b.Daemon.Ended() {
			hosts = append(hosts, b.Host)
		}
	}
	return hosts
}

// Describe gives all of an interface that the daemon might change.
func (r *Rig) Describe(i lab.Interface) string {
	r.Helper()
	link := Try(i.Link()).In(r)
	qdiscs := ""
	for _, qdisc := range Try(i.Box.Netlink.QdiscList(link)).In(r) {
		if qdisc.Type() == "clsact" {
			qdiscs += " clsact"
		} else if qdisc.Attrs().Handle != 0 {
			qdiscs += " " + qdisc.Type()
		}
	}
	return fmt.Sprintf("up %v, MTU %d, promiscuous %d%s", link.Attrs().Flags&net.FlagUp != 0, link.Attrs().MTU, link.Attrs().Promisc, qdiscs)
}

// IP runs the ip command once for each line.
func (r *Rig) IP(box *lab.Namespace, lines ...string) {
	r.Helper()
	for _, line := range lines {
		r.OK(netconf.IP(box, line))
	}
}
