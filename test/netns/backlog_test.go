package netns

import (
	"syscall"
	"testing"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/test/harness"
	"bridged/test/lab/procs"
)

// stallUnder stops a daemon while a stream of 1,000 frames a second piles up. None may be lost.
func (r *rig) stallUnder(d *lab.Daemon, from, to *labhost.Host, probe labhost.Probe) {
	r.Helper()
	const backlog = 250
	sent := r.Record(d.Box.Interface("sender"), harness.From(from.Address))
	stream := r.Stream(from, to, probe)
	r.OK(procs.Freeze(d.Process))
	r.WaitFrames(sent, len(sent.All())+backlog)
	d.Signal(syscall.SIGCONT)
	r.OK(stream.Flowing(20))
	if result := stream.Stop(); result.Lost > 0 {
		r.Error(result)
	}
}

func TestABacklogIsNoExcessOfAReservation(t *testing.T) {
	r := newRig(t)
	sender := r.withHosts(1, "", "sender", "")["sender"]
	b := r.Bridges[0]
	r.OK(sender.Greet(b.Host))
	try(b.Daemon.Command("reserve", "add", "--from", sender.Address.String(), "--to", b.Host.Address.String(), "--rate=20M")).In(r)
	probe := sender.Probe(b.Host.Address)
	probe.Size = 1514
	r.stallUnder(b.Daemon, sender, b.Host, probe)
}

func TestABacklogIsNoExcessOfAFloodLimit(t *testing.T) {
	r := newRig(t)
	sender := r.withHosts(1, "", "sender", "flood_limit = 1500")["sender"]
	b := r.Bridges[0]
	r.stallUnder(b.Daemon, sender, b.Host, sender.Probe(ether.Broadcast))
}
