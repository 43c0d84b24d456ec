package harness

import (
	"fmt"
	"net/netip"
	"strings"
	"syscall"
	"time"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
)

// Sent adds up the hosts' frames that a bridge has sent on core links.
func (r *Rig) Sent(b *labnet.Bridge) (aliased, wrapped uint64) {
	r.Helper()
	for _, port := range Try(lab.Ask(b.Daemon, rpc.GetPorts)).In(r).Ports {
		aliased += port.AliasedFrames.Sent
		wrapped += port.WrappedFrames.Sent
	}
	return aliased, wrapped
}

// WaitAliased waits until each of some bridges sends aliased frames, under traffic that goes on.
func (r *Rig) WaitAliased(bridges ...*labnet.Bridge) {
	r.Helper()
	for _, b := range bridges {
		before, _ := r.Sent(b)
		Until(r, "aliased frames from "+b.Name, func() (uint64, bool) {
			aliased, _ := r.Sent(b)
			return aliased, aliased > before
		})
	}
}

// Talk sends a frame again and again, until each of some bridges has passed it on aliased.
// No other conversation may be aliased there meanwhile.
func (r *Rig) Talk(from *labhost.Host, frame []byte, through ...*labnet.Bridge) {
	r.Helper()
	for _, b := range through {
		before, _ := r.Sent(b)
		r.OK(r.Wait(func() error {
			for range 4 {
				r.OK(from.Send(frame), r.Sleep(time.Millisecond))
			}
			if aliased, _ := r.Sent(b); aliased == before {
				return fmt.Errorf("%s gives no alias to %.20x", b.Name, frame)
			}
			return nil
		}))
	}
}

// WaitAliases waits until a port has so many aliases in use.
func (r *Rig) WaitAliases(d *lab.Daemon, port string, want api.BothWays) {
	r.Helper()
	Until(r, fmt.Sprintf("the aliases %+v on %s", want, port), func() (api.BothWays, bool) {
		aliases := r.Port(d, port).Aliases
		return aliases, aliases == want
	})
}

// SetAliases reloads a bridge with the setting on or off. It may be called on any goroutine.
func (r *Rig) SetAliases(b *labnet.Bridge, on bool) {
	r.Helper()
	others := strings.ReplaceAll(b.Settings, "forwarding.aliases = false\n", "")
	if err := b.Daemon.Reload(fmt.Sprintln("forwarding.aliases =", on) + others); err != nil {
		r.Error(err)
	}
}

// WhileFrozen keeps a daemon from running during a task.
func (r *Rig) WhileFrozen(d *lab.Daemon, task func()) {
	r.Helper()
	r.OK(procs.Freeze(d.Process))
	defer d.Signal(syscall.SIGCONT)
	task()
}

// AliasedTCPIsCutAndMerged sends TCP along a line whose links carry only segments.
func (r *Rig) AliasedTCPIsCutAndMerged(size int64) {
	r.Helper()
	a, b := r.Bridges[0].Host, r.Bridges[len(r.Bridges)-1].Host
	// Wrapped and control frames are neither cut nor merged, so the rest on the wire are aliased segments.
	segments := func(link *labnet.Link) uint64 {
		receiver := r.Port(link.Bridges[1].Daemon, link.Ends[1].Name)
		return Try(netconf.Counters(link.Ends[1])).In(r).RxPackets - (receiver.Received.Frames - receiver.AliasedFrames.Received)
	}
	before := map[*labnet.Link]uint64{}
	for _, link := range r.Links {
		before[link] = segments(link)
	}
	for _, address := range []netip.Addr{b.IPv4, b.IPv6} {
		r.Transfer(a.Box, b.Box, address, size)
	}
	for _, link := range r.Links {
		sent := r.Port(link.Bridges[0].Daemon, link.Ends[0].Name).AliasedFrames.Sent
		read := r.Port(link.Bridges[1].Daemon, link.Ends[1].Name).AliasedFrames.Received
		crossed := segments(link) - before[link]
		r.Logf("%v: %d aliased frames were sent, %d crossed, and %d were read", link, sent, crossed, read)
		if crossed < uint64(size)/1500 || crossed < 2*max(sent, read) {
			r.Error("they were not cut, or not merged")
		}
		r.WaitHealthy(link.Bridges[0].Daemon)
	}
}
