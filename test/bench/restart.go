package main

import (
	"fmt"
	"syscall"
	"time"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/planning/topology"
	"bridged/test/lab/procs"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

var endings = map[string]syscall.Signal{"stop": syscall.SIGTERM, "restart": syscall.SIGUSR2, "kill": syscall.SIGKILL}

// restarts ends and starts a daemon of a triangle, as the root and not. The link between the other two is dear, so their frames pass through it.
func restarts(t *trial) {
	for _, priority := range []int{4096, 61440} {
		dot := fmt.Sprintf("graph { middle [priority=%d]; left -- middle -- right; left -- right [cost=1000000] }", priority)
		t.network = must(testbed.Wire(t.Lab, must(topology.ParseDOT([]byte(dot))), testbed.Plan{}))
		middle, left, right := t.network.Bridge("middle"), t.network.Bridge("left").Host, t.network.Bridge("right").Host
		guest := must(labhost.Attach(t.Lab, "guest", middle.AddPort("guest")))
		check(guest.Number(50), t.network.Start(t.plan(testbed.Plan{Settings: map[string]string{"middle": `tap = "br0"`}})), t.network.Settle())
		check(must(testbed.HostOn(middle.Box.Interface("br0"))).Number(100))
		for range 3 {
			for way, signal := range endings {
				own := map[string]*traffic.Echo{"box": must(traffic.StartEcho(middle.Box, right.Box, right.IPv4)), "guest": must(traffic.StartEcho(guest.Box, right.Box, right.IPv4))}
				check(own["box"].Flowing(300), own["guest"].Flowing(50))
				t.outage(way+" transit", left, right, func() error { return middle.Daemon.Restart(signal) })
				for who, echo := range own {
					check(echo.Flowing(50))
					t.record(way+" "+who, echo.Stop().Seconds()*1000)
				}
				check(t.network.Settle())
			}
		}
	}
}

// compareBusyPorts gives some pairs of hosts their turns.
func (t *trial) compareBusyPorts(pairs map[string][]*labhost.Host) {
	measures := map[string]meter{}
	for quantity, pair := range pairs {
		check(pair[0].Greet(pair[1]))
		pair[0].StopListening()
		pair[1].StopListening()
		measures[quantity] = smallMeter(t, pair[0], pair[1])
	}
	for turn := -warmingTurns; turn < turns; turn++ {
		for quantity, measure := range measures {
			if value := measure(); turn >= 0 {
				t.record(quantity, value)
			}
		}
	}
}

// quietPorts has the ports of 200 containers, and restarts their daemon.
func quietPorts(t *trial) {
	const ports = 200
	box := must(t.Namespace("box"))
	var hosts []*labhost.Host
	for i := range ports {
		hosts = append(hosts, must(labhost.Attach(t.Lab, fmt.Sprint("container ", i), &lab.Interface{Box: box, Name: fmt.Sprint("p", i)})))
	}
	first, last := hosts[0], hosts[ports-1]
	check(first.Number(1), hosts[1].Number(2), last.Number(3))
	began := time.Now()
	daemon := must(box.StartDaemon("[[port]]\nname = \"p*\"\nedge = true\n"))
	check(first.Greet(last))
	t.record("start", time.Since(began).Seconds())
	check(t.Sleep(*duration))
	t.record("memory", float64(must(procs.UsageOf(daemon.Process)).Memory)/(1<<20))
	t.compareBusyPorts(map[string][]*labhost.Host{"busy fixed": hosts[:2], "busy elastic": hosts[ports-2:]})
	echoes := map[string]*traffic.Echo{"first": must(traffic.StartEcho(first.Box, hosts[1].Box, hosts[1].IPv4)), "last": must(traffic.StartEcho(first.Box, last.Box, last.IPv4))}
	check(echoes["first"].Flowing(50), echoes["last"].Flowing(50), daemon.Restart(syscall.SIGUSR2))
	for which, echo := range echoes {
		check(echo.Flowing(50))
		t.record(which, echo.Stop().Seconds())
	}
}
