package netns

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

const droppedNote = "loses aliased frames on their way to b2"

// filterIP is a hypervisor's spoofing guard.
var filterIP = harness.Passes(func(_, _ int, frame []byte) bool { return wire.IsOurs(frame) })

func TestALinkThatDropsAliasedFramesHealsAndIsNamed(t *testing.T) {
	r := newRig(t)
	a, b := r.Line(2, testbed.Plan{Wiring: switches.Repeated})
	r.OK(a.Greet(b))
	sender, link := r.Bridges[0], r.Links[0]
	stream := r.Stream(a, b, a.Probe(b.Address))
	r.WaitAliased(sender)
	switches.RepeaterOf(link).SetFault(filterIP)
	r.WaitNote(sender.Daemon, droppedNote)
	r.OK(stream.Flowing(50))
	result := stream.Stop()
	if t.Log(result); result.Lost == 0 || result.Lost > 1000 || result.Gap > time.Second || result.Duplicates > 0 {
		t.Error("it did not heal within a second")
	}
	r.Transfer(a.Box, b.Box, b.IPv4, harness.Megabyte)

	switches.RepeaterOf(link).SetFault(nil)
	r.OK(sender.Daemon.Reload(sender.Settings))
	r.Talk(a, a.Probe(b.Address).Frame(0), sender)
	r.WaitHealthy(sender.Daemon)
}

func TestAFilterIsFoundBehindAFullQueue(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(2, testbed.Plan{Wiring: switches.Repeated, Settings: map[string]string{"b1": harness.PortSettings("eth1", `rate = "2mbit"`)}})
	r.OK(a.Greet(b))
	fourTimesTooMuch := a.Probe(b.Address)
	fourTimesTooMuch.Size = 1000
	defer try(a.Stream(b, fourTimesTooMuch, time.Millisecond)).In(r).Stop()
	r.WaitAliased(r.Bridges[0])
	switches.RepeaterOf(r.Links[0]).SetFault(filterIP)
	r.WaitNote(r.Bridges[0].Daemon, droppedNote)
}

func TestAnAdminsFilterThatDropsAliasedFramesIsFound(t *testing.T) {
	r := sharedRig(t, "tc")
	a, b := r.Line(2, testbed.Plan{})
	r.OK(a.Greet(b))
	stream := r.Stream(a, b, a.Probe(b.Address))
	r.WaitAliased(r.Bridges[0])
	r.addFilter(r.Bridges[0].Box, "dev eth1 egress protocol 0x88b6", "1,6 0 0 2")
	r.WaitNote(r.Bridges[0].Daemon, droppedNote)
	r.OK(stream.Flowing(20))
}

func TestAFilterThatStopsOnePairIsFoundBesideABusierOne(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(2, testbed.Plan{Wiring: switches.Repeated})
	r.OK(a.Greet(b))
	defer r.Stream(a, b, a.Probe(b.Address)).Stop()
	victim := a.Probe(b.Address)
	victim.From = stranger
	switches.RepeaterOf(r.Links[0]).SetFault(harness.Passes(func(_, _ int, frame []byte) bool {
		series, _, isProbe := labhost.ReadProbe(frame)
		return !isProbe || series != victim.Series
	}))
	stream := try(a.Stream(b, victim, 20*time.Millisecond)).In(r)
	r.WaitNote(r.Bridges[0].Daemon, droppedNote)
	r.OK(stream.Flowing(10))
}

func TestAConnectionGoesOnWithinASecondOfAFilter(t *testing.T) {
	r := newRig(t)
	a, b := r.Line(2, testbed.Plan{Wiring: switches.Repeated})
	client, server := r.Connect(a.Box, b.Box, b.IPv4)
	block := harness.Noise(10_000)
	var longest time.Duration
	exchangeUntil := func(what string, done func() bool) {
		until(r, what, func() (time.Duration, bool) {
			for range 20 {
				for due := try(client.Write(block)).In(r); due > 0; {
					start := time.Now()
					due -= try(server.Read(block)).In(r)
					longest = max(longest, time.Since(start))
				}
			}
			return longest, done()
		})
	}
	exchangeUntil("aliases both ways", func() bool {
		frames := r.Port(r.Bridges[0].Daemon, "eth1").AliasedFrames
		return frames.Sent > 0 && frames.Received > 0
	})
	switches.RepeaterOf(r.Links[0]).SetFault(filterIP)
	exchangeUntil("both ends to name the link", func() bool {
		return len(r.Status(r.Bridges[0].Daemon).Notes) > 0 && len(r.Status(r.Bridges[1].Daemon).Notes) > 0
	})
	if t.Log("the longest stall was", longest); longest > time.Second {
		t.Fail()
	}
}

// A connection that loses everything soon has next to nothing more to lose.
func TestTCPGetsPastALinkThatSpoilsAliasedFrames(t *testing.T) {
	t.Parallel()
	for name, spoil := range map[string]func(*labnet.Link) error{
		"a filter": func(link *labnet.Link) error {
			switches.RepeaterOf(link).SetFault(filterIP)
			return nil
		},
		"a relay that knows nothing of offloads": func(link *labnet.Link) error {
			return netconf.SetOffloads(link.Ends[0], true, netconf.SendOffloads...)
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t)
			a, b := r.Line(2, testbed.Plan{Wiring: switches.Repeated})
			r.OK(spoil(r.Links[0]))
			start := time.Now()
			until(r, "the link named", func() ([]api.Note, bool) {
				r.Transfer(a.Box, b.Box, b.IPv4, harness.Megabyte)
				notes := r.Status(r.Bridges[0].Daemon).Notes
				return notes, strings.Contains(fmt.Sprint(notes), droppedNote)
			})
			t.Log("named, with every transfer whole, after", time.Since(start))
		})
	}
}

func TestOverloadIsNotHeldAgainstAliases(t *testing.T) {
	t.Parallel()
	for name, narrow := range map[string]func(*rig) error{
		"in the link": func(r *rig) error { return netconf.Limit(r.Links[0].Between[1], 5e6, 16<<10) },
		"at the port": func(r *rig) error {
			return r.Bridges[0].Daemon.Reload(r.Bridges[0].Settings + harness.PortSettings("eth1", `rate = "5mbit"`))
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t, "ip")
			plan := testbed.Plan{Wiring: switches.Switched, Settings: map[string]string{"": "core.hello_misses = 14\n" + harness.PortSettings("eth1", `role = "core"`)}}
			a, b := r.Line(2, plan)
			frame := segment(a, b, 1, 0, 1000)
			r.OK(a.Greet(b), narrow(r))
			r.Talk(a, frame, r.Bridges[0])
			const fourTimesTooMany = 2500
			try(traffic.Blast(a.Interface, [][]byte{frame}, fourTimesTooMany, 2*time.Second)).In(r)
			if notes := r.Status(r.Bridges[0].Daemon).Notes; strings.Contains(fmt.Sprint(notes), droppedNote) {
				t.Error(notes)
			}
		})
	}
}

func TestAThirdPartyStopsAliasesAtBothEnds(t *testing.T) {
	t.Parallel()
	hello := wire.Hello{Sender: wire.Sender{Bridge: stranger, Hold: time.Second, Cost: 1}}
	for name, frame := range map[string][]byte{
		"a host":   sized(ether.Broadcast, 60),
		"a daemon": (&wire.Envelope{Source: stranger, Kind: wire.KindHello, Session: 1, Counter: 1, Body: hello.Body()}).Frame(nil),
	} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t)
			a, b := r.Line(2, testbed.Plan{Wiring: switches.Repeated, Settings: map[string]string{"": harness.PortSettings("eth1", `role = "core"`)}})
			r.OK(a.Greet(b))
			there, back := r.Stream(a, b, a.Probe(b.Address)), r.Stream(b, a, b.Probe(a.Address))
			r.WaitAliased(r.Bridges...)
			until(r, "no aliases", func() (api.BothWays, bool) {
				r.OK(switches.RepeaterOf(r.Links[0]).Inject(1, frame))
				aliases := r.Port(r.Bridges[0].Daemon, "eth1").Aliases
				return aliases, aliases == api.BothWays{}
			})
			r.OK(there.Flowing(20), back.Flowing(20))
			if lost := there.Stop().Lost + back.Stop().Lost; lost > 0 {
				t.Errorf("%d frames were lost", lost)
			}
		})
	}
}

func TestOnlyAKnownAliasOfALiveLinkIsRestored(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(2, testbed.Plan{Wiring: switches.Repeated})
	link, receiver := r.Links[0], r.Bridges[1]
	seen := r.Record(link.Ends[1], func(frame []byte) bool { return labnet.IsAliased(frame, link.Ends[0]) })
	r.OK(a.Greet(b))
	r.Talk(a, a.Probe(b.Address).Frame(0), r.Bridges[0])
	aliased := r.WaitFrames(seen, 1)[0]
	unknown := slices.Clone(aliased)
	unknown[2] ^= 0x80
	leaked := r.Record(b.Interface, harness.From(link.Ends[0].Address))
	r.OK(switches.RepeaterOf(link).Inject(1, unknown))
	r.WaitDrops(receiver.Daemon, "eth1", "unknown_alias", 1)

	r.OK(receiver.Daemon.Reload(receiver.Settings + harness.EdgePort("eth1", "")))
	r.WaitPort(receiver.Daemon, "eth1", api.KindAccess, api.StateForwarding)
	before := r.Port(receiver.Daemon, "eth1").Drops["port_closed"]
	r.OK(switches.RepeaterOf(link).Inject(1, aliased))
	r.WaitDrops(receiver.Daemon, "eth1", "port_closed", before+1)
	if len(leaked.All()) > 0 {
		t.Errorf("%x was bridged", leaked.All()[0])
	}
	// Later the address is a host's like any other.
	until(r, "the frame bridged", func() (int, bool) {
		r.OK(switches.RepeaterOf(link).Inject(1, aliased))
		return len(leaked.All()), slices.ContainsFunc(leaked.All(), func(frame []byte) bool { return bytes.Equal(frame, aliased) })
	})
}

func TestManyShortConversationsLeaveTheBusyOnesAlone(t *testing.T) {
	const conversations, framesInEach, atOnce, busyOnes = 100_000, 8, 1000, 4
	r := slowRig(t)
	r.Lay(topology.Mesh(2), testbed.Plan{})
	r.OK(r.Start(testbed.Plan{}), r.Settle())
	sender, receiver, link := r.Bridges[0], r.Bridges[1], r.Links[0]
	a, b := sender.Host, receiver.Host
	r.OK(a.Greet(b))
	var busy [][]byte
	for i := range ether.Addr(busyOnes) {
		busy = append(busy, conversation{to: b.Address, from: stranger + i}.frame(0x88b8, 1000))
		r.Talk(a, busy[i], sender)
	}
	a.StopListening()
	b.StopListening()
	var messages, busyButWrapped atomic.Int64
	r.Record(link.Ends[1], func(frame []byte) bool {
		if envelope, _ := wire.ParseEnvelope(frame); envelope.Kind == wire.KindAliases {
			messages.Add(1)
		}
		if wire.IsOurs(frame) && len(frame) > 1000 && !wire.IsControl(frame) {
			busyButWrapped.Add(1)
		}
		return false
	})
	socket := try(a.Open(nil)).In(r)
	before, start, most := try(procs.UsageOf(sender.Daemon.Process)).In(r).Memory, time.Now(), uint64(0)
	for first := 0; first < conversations; first += atOnce {
		for range framesInEach {
			read := r.Port(receiver.Daemon, "eth1").Received.Frames
			for i := first; i < first+atOnce; i++ {
				// The tags make many conversations of few stations, so that the table of stations stays out of it.
				talk := conversation{to: b.Address, from: stranger + 256 + ether.Addr(i>>10), tag: 0x88a8_0000 | uint32(i&0x3ff)}
				r.OK(socket.Send(talk.frame(0x88b7, 60)))
			}
			for _, frame := range busy {
				r.OK(socket.Send(frame))
			}
			r.OK(r.Wait(func() error {
				if port := r.Port(receiver.Daemon, "eth1"); port.Received.Frames < read+atOnce {
					return fmt.Errorf("the frames are not read: %v", port.Drops)
				}
				return nil
			}))
		}
		most = max(most, r.Port(sender.Daemon, "eth1").Aliases.Sent)
	}
	rate := float64(messages.Load()) / time.Since(start).Seconds()
	t.Logf("%v: up to %d aliases, %.0f messages a second, %d kB more memory", time.Since(start), most, rate, (try(procs.UsageOf(sender.Daemon.Process)).In(r).Memory-before)>>10)
	if most < 1000 || most > 12_000 || rate > 100 || busyButWrapped.Load() > 0 {
		t.Errorf("%d frames of the busy ones were wrapped, or a figure is out of bounds", busyButWrapped.Load())
	}
}
