package netns

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

// nomad is a host with a cable to each of two bridges, of which one is up at a time.
type nomad struct {
	*labhost.Host
	cables [2]lab.Interface
	at     int
}

// nomad hides the cables behind a bridge without a mind of its own, so that the host keeps its address and connections.
func (r *rig) nomad(plan testbed.Plan) *nomad {
	r.Helper()
	plan.Settings = map[string]string{"": plan.Settings[""] + harness.PortSettings("roam*", "edge = true")}
	r.Lay(topology.Ring(4), plan)
	n := &nomad{Host: try(labhost.New(r.Lab, "nomad")).In(r)}
	ports := try(switches.NewUnmanaged(r.Lab, "ageing_time 0", 1500, r.Bridges[0].AddPort("roam"), r.Bridges[1].AddPort("roam"), &n.Interface)).In(r)
	n.cables = [2]lab.Interface(ports)
	r.OK(n.Number(99), netconf.Sysctl(n.Box, "ipv6/conf/eth0/disable_ipv6", "1"), n.cables[1].SetUp(false), r.Start(plan), r.Settle())
	return n
}

// move takes the link away for 100 ms, and returns at the other bridge with one unicast frame.
func (r *rig) move(n *nomad, to *labhost.Host) {
	r.Helper()
	r.OK(n.cables[n.at].SetUp(false), r.Sleep(100*time.Millisecond))
	n.at = 1 - n.at
	r.OK(n.cables[n.at].SetUp(true))
	until(r, "an open port on the nomad's side", func() (string, bool) {
		link := try(n.cables[n.at].Link()).In(r)
		return link.Attrs().OperState.String(), link.Attrs().OperState == netlink.OperUp
	})
	r.OK(n.Send(n.Probe(to.Address).Frame(0)))
}

func TestARoamingStationLosesNextToNothing(t *testing.T) {
	r := newRig(t, "ip")
	n := r.nomad(testbed.Plan{})
	sender := r.Bridges[2].Host
	r.OK(n.Greet(sender))
	for range 4 {
		stream := try(sender.Stream(n.Host, sender.Probe(n.Address), 2*time.Millisecond)).In(r)
		r.OK(stream.Flowing(20))
		r.WaitAliased(r.Bridges[2])
		r.move(n, r.Bridges[3].Host)
		r.OK(stream.Flowing(50))
		result := stream.Stop()
		if t.Log(result); result.Lost > 5 || result.Duplicates > 0 {
			t.Error("too many")
		}
	}
}

// The daemon is frozen while the link goes down, so that it finds the frames before it hears of that.
func TestFramesThatMeetADeadLinkWaitForTheirStation(t *testing.T) {
	const frames = 100
	r := newRig(t)
	plan := harness.Settings(`roaming.hold_time = "10s"` + harness.EdgePort("roam", ""))
	r.Lay(harness.Graph("a"), plan)
	b := r.Bridges[0]
	gone := r.AddHost(b, "roam")
	r.OK(r.Start(plan), r.Settle(), b.Host.Greet(gone))

	probe := b.Host.Probe(gone.Address)
	before := r.Port(b.Daemon, labnet.HostPort).Received.Frames
	r.OK(procs.Freeze(b.Daemon.Process), gone.SetUp(false))
	for i := range uint32(frames) {
		r.OK(b.Host.Send(probe.Frame(i)))
	}
	b.Daemon.Signal(syscall.SIGCONT)
	r.WaitPort(b.Daemon, "roam", api.KindDown, "")
	until(r, "the frames read", func() (uint64, bool) {
		read := r.Port(b.Daemon, labnet.HostPort).Received.Frames - before
		return read, read >= frames
	})
	r.OK(gone.SetUp(true))
	until(r, "every frame once", func() (int, bool) {
		seen := map[uint32]bool{}
		arrivals := gone.Arrivals(probe.Series)
		for _, arrival := range arrivals {
			seen[arrival.Sequence] = true
		}
		return len(arrivals), len(arrivals) == frames && len(seen) == frames
	})
}

func TestTCPSurvivesTenMoves(t *testing.T) {
	r := sharedRig(t, "ip")
	n := r.nomad(testbed.Plan{})
	client, server := r.Connect(r.Bridges[2].Host.Box, n.Box, n.IPv4)
	block := bytes.Repeat([]byte("0123456789"), 100_000)
	for range 10 {
		written, got := make(chan error), make([]byte, len(block))
		go func() { _, err := client.Write(block); written <- err }()
		try(io.ReadFull(server, got[:1000])).In(r)
		r.move(n, r.Bridges[3].Host)
		try(io.ReadFull(server, got[1000:])).In(r)
		if r.OK(<-written); !bytes.Equal(got, block) {
			t.Fatal("the bytes have changed")
		}
	}
}

// speakAs sends one frame with the stranger's address.
func (r *rig) speakAs(from *labhost.Host, to ether.Addr) {
	r.Helper()
	r.OK(from.Send(sized(to, 60)))
}

func (r *rig) waitStation(d *lab.Daemon, match func(api.Station) bool) {
	r.Helper()
	until(r, "the station there", func() ([]api.Station, bool) {
		known := slices.DeleteFunc(try(lab.Ask(d, rpc.GetFDB)).In(r).Stations, func(s api.Station) bool { return s.Address != stranger })
		return known, slices.ContainsFunc(known, match)
	})
}

func TestOneFrameMakesAMovedStationReachableFromEverywhere(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Ring(4), testbed.Plan{})
	r.EveryoneReaches(r.Hosts())
	r.speakAs(r.Bridges[0].Host, ether.Broadcast)
	r.waitStation(r.Bridges[2].Daemon, func(s api.Station) bool { return s.Bridge == "b1" })
	for _, move := range [][2]int{{0, 1}, {1, 0}, {0, 3}} {
		old, now := r.Bridges[move[0]], r.Bridges[move[1]]
		r.speakAs(now.Host, now.Host.Address) // a frame that leaves this bridge by no port
		r.waitStation(old.Daemon, func(s api.Station) bool { return s.Bridge == now.Name })
		for _, b := range r.Bridges {
			if b == now {
				continue
			}
			if got := r.Copies(b.Host, b.Host.Probe(stranger), []*labhost.Host{now.Host}, r.Hosts()); got[0] != 1 {
				t.Errorf("a frame from %s reached %s %d times", b.Name, now.Name, got[0])
			}
			r.waitStation(b.Daemon, func(s api.Station) bool { return s.Bridge == now.Name })
		}
	}
}

func TestTheHostapdScriptHoldsAndReleases(t *testing.T) {
	r := sharedRig(t, "sh")
	r.Launch(topology.Ring(3), harness.Settings("[roaming]\nhold_time = \"10s\"\nhold_bytes = 50_000\n"))
	old, now, sender := r.Bridges[0], r.Bridges[1], r.Bridges[2].Host
	event := func(b *labnet.Bridge, name string) {
		environment := []string{"BRIDGED_SOCKET=" + b.Daemon.Socket, "PATH=" + filepath.Dir(harness.Binary) + ":" + os.Getenv("PATH")}
		r.OK(try(b.Box.Start(environment, "../../deploy/hostapd-action", labnet.HostPort, name, stranger.String())).In(r).Wait())
	}
	r.speakAs(old.Host, ether.Broadcast)
	r.waitStation(r.Bridges[2].Daemon, func(s api.Station) bool { return s.Bridge == old.Name })
	event(old, "AP-STA-DISCONNECTED")
	probe := sender.Probe(stranger)
	probe.From, probe.Size = stranger+1, 1514
	for i := range uint32(40) {
		r.OK(sender.Send(probe.Frame(i)))
	}
	const fit = 30
	r.WaitDrops(old.Daemon, "eth2", "hold_full", 40-fit)
	r.OK(now.Host.Listen())
	event(now, "AP-STA-CONNECTED")
	until(r, "the held frames in order", func() (string, bool) {
		var got, want []uint32
		for i, arrival := range now.Host.Arrivals(probe.Series) {
			got, want = append(got, arrival.Sequence), append(want, uint32(i))
		}
		return fmt.Sprint(got), len(got) == fit && slices.Equal(got, want)
	})
	if r.stations(now.Daemon, func(s api.Station) bool { return s.Address == probe.From }) > 0 {
		t.Error("the new bridge has learned from tunnelled frames")
	}
}

func TestAFlappingStationIsNamed(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(2, testbed.Plan{})
	until(r, "a note", func() ([]api.Note, bool) {
		r.speakAs(a, ether.Broadcast)
		r.waitStation(r.Bridges[1].Daemon, func(s api.Station) bool { return s.Bridge == "b1" })
		r.speakAs(b, ether.Broadcast)
		r.waitStation(r.Bridges[0].Daemon, func(s api.Station) bool { return s.Bridge == "b2" })
		notes := r.Status(r.Bridges[0].Daemon).Notes
		return notes, len(notes) > 0
	})
	r.WaitNote(r.Bridges[0].Daemon, stranger.String()+" is flapping between b2 and host")
}
