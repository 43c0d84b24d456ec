package netns

import (
	"bytes"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

// pastReopening is a number of beats that outlasts the time after which a port opens once its loop is gone.
const pastReopening = 350

var loopProbeMarker = []byte{0xb7, 0x1d, 0x6f}

func isLoopProbe(frame []byte) bool {
	kind, offset := ether.Network(frame)
	return kind == ether.TypeBridged && bytes.HasPrefix(frame[offset:], loopProbeMarker)
}

// The ends of the hub in a hiddenLoop.
const (
	leftEnd = iota
	rightEnd
	hostEnd
)

// hiddenLoop has a hub that hides two ports from each other, and a host on it. The
// port "left" is on the first bridge, and "right" on the last, whose ID is higher.
type hiddenLoop struct {
	*rig
	hub         *harness.Hub
	left, right *labnet.Bridge
	onHub       *labhost.Host
	// sender and receiver are on ports of their own.
	sender, receiver *labhost.Host
}

// openAtOnce has patterns, since a bridge may lack either port.
var openAtOnce = harness.EdgePort("left*", "") + harness.EdgePort("right*", "")

// hiddenLoop starts one that is not yet closed: the hub passes nothing for its left end.
func (r *rig) hiddenLoop(bridges int, plan testbed.Plan) *hiddenLoop {
	r.Helper()
	r.Lay(topology.Mesh(bridges), plan)
	l := &hiddenLoop{rig: r, left: r.Bridges[0], right: r.Bridges[bridges-1], onHub: r.SilentHost("host on the hub")}
	l.sender = l.left.Host
	l.receiver = r.SilentHost("receiver")
	r.OK(r.Cable(&l.receiver.Interface, l.right.AddPort("receiver"), 1500))
	plan.Settings[l.right.Name] += harness.EdgePort("receiver", "")
	l.hub = r.Hub(l.left.AddPort("left"), l.right.AddPort("right"), &l.onHub.Interface)
	l.breakLoop()
	r.OK(r.Start(plan), r.Settle())
	return l
}

func (l *hiddenLoop) makeLoop(faults ...switches.Fault) {
	l.hub.SetFaults(append(faults, harness.Hides)...)
}

func (l *hiddenLoop) breakLoop() { l.hub.SetFaults(harness.Without(leftEnd), harness.Hides) }

// closedForLoop lists the ports that the guard has closed, as "bridge/port".
func (r *rig) closedForLoop() (closed []string) {
	r.Helper()
	for _, b := range r.Bridges {
		if b.Daemon == nil {
			continue
		}
		for _, port := range try(lab.Ask(b.Daemon, rpc.GetPorts)).In(r).Ports {
			if port.Kind == api.KindClosed && port.Reason == "loop" && port.State == api.StateDiscarding {
				closed = append(closed, b.Name+"/"+port.Name)
			}
		}
	}
	slices.Sort(closed)
	return closed
}

// waitCut feeds a loop with broadcasts until just the victims are closed.
func (r *rig) waitCut(from, to *labhost.Host, victims []string, tags ...uint32) {
	r.Helper()
	log := r.Stopwatch()
	stream := r.SlowStream(from, to, from.Probe(ether.Broadcast, tags...))
	err := r.Wait(func() error {
		closed := r.closedForLoop()
		if !slices.Equal(closed, victims) {
			return fmt.Errorf("want %v closed for a loop, have %v", victims, closed)
		}
		return nil
	})
	r.Logf("broadcasts in the loop: %v", stream.Stop())
	r.OK(err)
	log("cut")
}

// portStateChanges sums those of all daemons.
func (r *rig) portStateChanges() (total uint64) {
	r.Helper()
	for _, b := range r.Bridges {
		if b.Daemon == nil {
			continue
		}
		for _, port := range try(lab.Ask(b.Daemon, rpc.GetPorts)).In(r).Ports {
			total += port.StateChanges
		}
	}
	return total
}

// staysCut wants no port to open or close, although no frame circles to show the loop.
func (r *rig) staysCut(from, to *labhost.Host, tags ...uint32) {
	r.Helper()
	before := r.portStateChanges()
	result := r.Broadcasts(from, to, pastReopening, tags...)
	changes := r.portStateChanges() - before
	if result.Duplicates > 0 || changes > 0 {
		r.Errorf("%d changes of ports after the cut, and broadcasts: %v", changes, result)
	}
}

func (r *rig) waitLoopNote(b *labnet.Bridge, ports ...string) {
	r.Helper()
	until(r, fmt.Sprintf("a note at %s of a loop through %v", b.Name, ports), func() ([]api.Note, bool) {
		return r.Status(b.Daemon).Notes, len(r.NotesWith(b.Daemon, append(ports, "loop")...)) > 0
	})
}

func (r *rig) waitReopened(b *labnet.Bridge, port string) {
	r.Helper()
	log := r.Stopwatch()
	r.WaitPort(b.Daemon, port, api.KindAccess, api.StateForwarding)
	log("open")
	for _, each := range r.Bridges {
		until(r, "no note of a loop at "+each.Name, func() ([]api.Note, bool) {
			notes := r.NotesWith(each.Daemon, "loop")
			return notes, len(notes) == 0
		})
	}
}

func (l *hiddenLoop) worksAsOneLAN() {
	l.Helper()
	hosts := []*labhost.Host{l.sender, l.receiver, l.onHub}
	l.EveryoneReaches(hosts)
	l.BroadcastsArriveOnce(hosts)
}

func TestAHiddenLoopIsCutNamedAndOpenedWhenItIsGone(t *testing.T) {
	l := sharedRig(t).hiddenLoop(2, harness.Settings(""))
	l.makeLoop()
	l.waitCut(l.sender, l.receiver, []string{"b2/right"})
	l.waitLoopNote(l.left, "left", "right")
	l.waitLoopNote(l.right, "left", "right")
	l.worksAsOneLAN()
	l.staysCut(l.sender, l.receiver)
	l.breakLoop()
	l.waitReopened(l.right, "right")
	l.worksAsOneLAN()
}

func TestAHiddenLoopBetweenTwoPortsOfOneDaemon(t *testing.T) {
	l := sharedRig(t).hiddenLoop(1, harness.Settings(openAtOnce))
	victim := "b1/right"
	if l.Port(l.left.Daemon, "left").Number > l.Port(l.left.Daemon, "right").Number {
		victim = "b1/left"
	}
	l.makeLoop()
	l.waitCut(l.sender, l.receiver, []string{victim})
	l.waitLoopNote(l.left, "left", "right")
	l.worksAsOneLAN()
}

func TestAHiddenLoopOfThreePortsLeavesOneOpen(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings(harness.EdgePort("lan", ""))
	r.Lay(topology.Mesh(3), plan)
	onHub := r.SilentHost("host on the hub")
	hub := r.Hub(r.Bridges[0].AddPort("lan"), r.Bridges[1].AddPort("lan"), r.Bridges[2].AddPort("lan"), &onHub.Interface)
	hub.SetFaults(switches.Silence)
	r.OK(r.Start(plan), r.Settle())
	hub.SetFaults(harness.Hides)
	r.waitCut(r.Bridges[0].Host, r.Bridges[2].Host, []string{"b2/lan", "b3/lan"})
	r.staysCut(r.Bridges[0].Host, r.Bridges[2].Host)
	r.BroadcastsArriveOnce(append(r.Hosts(), onHub))
}

func TestAHiddenLoopInOneTaggedVLAN(t *testing.T) {
	const vlan = 30
	l := sharedRig(t).hiddenLoop(2, harness.Settings(openAtOnce))
	l.makeLoop(harness.Passes(func(_, _ int, frame []byte) bool {
		tci, tagged := ether.OuterTCI(frame)
		return tagged && tci.VLAN() == vlan
	}))
	l.waitCut(l.sender, l.receiver, []string{"b2/right"}, labhost.Tag(0, vlan))
	l.staysCut(l.sender, l.receiver, labhost.Tag(0, vlan))
}

func TestAHiddenLoopInOneDirection(t *testing.T) {
	t.Parallel()
	for name, muted := range map[string]int{"into the port that closes": rightEnd, "out of it": leftEnd} {
		t.Run(name, func(t *testing.T) {
			l := sharedRig(t).hiddenLoop(2, harness.Settings(openAtOnce))
			l.makeLoop(switches.Mute(muted))
			l.waitCut(l.sender, l.receiver, []string{"b2/right"})
			l.staysCut(l.sender, l.receiver)
		})
	}
}

// By the bridges' IDs alone, the uplink would close.
func TestAHiddenLoopClosesTheEdgePortAndNotTheUplink(t *testing.T) {
	r := sharedRig(t, switches.OVSPrograms...)
	harness.NeedTun(t)
	plan := testbed.Plan{
		Software: map[string]testbed.Software{"x": switches.OpenVSwitch},
		Settings: map[string]string{"a": harness.EdgePort("desk", "")},
	}
	g := harness.Graph("a -- b")
	g.Bridges[g.Add("x")].Priority = 4096
	r.Lay(g, plan)
	a := r.Bridge("a")
	b := r.Bridge("b")
	x := r.Bridge("x")
	r.OK(r.Cable(b.AddPort("uplink"), x.AddPort("downlink"), 1500))
	hub := r.Hub(a.AddPort("desk"), x.AddPort("desk"))
	hub.SetFaults(switches.Silence)
	r.OK(r.Start(plan))
	try(switches.OVSControl(x, "set port desk other_config:rstp-port-admin-edge=true")).In(r)
	r.WaitRole(b.Daemon, "uplink", "root")
	r.EveryoneReaches(r.Hosts())
	hub.SetFaults(harness.Hides)
	r.waitCut(a.Host, b.Host, []string{"a/desk"})
	r.waitLoopNote(a, "desk", "uplink")
	r.waitLoopNote(b, "desk", "uplink")
	r.BroadcastsArriveOnce(r.Hosts())
}

func TestALoopInsideASwitchBehindOnePort(t *testing.T) {
	const patchEnd = 1
	r := sharedRig(t, "ip")
	plan := harness.Settings(harness.EdgePort("lan", "") + harness.EdgePort("receiver", ""))
	r.Lay(topology.Mesh(1), plan)
	b := r.Bridges[0]
	receiver := r.AddHost(b, "receiver")
	// A kernel bridge that learns nothing stands for a cable between two of the hub's ports.
	patch := r.SilentHost("patch cable").Box
	hub := r.Hub(b.AddPort("lan"), new(patch.Interface("one")), new(patch.Interface("other")))
	hub.SetFaults(harness.Without(patchEnd))
	r.OK(switches.KernelBridge(patch, "ageing_time 0", "one", "other"), r.Start(plan), r.Settle())
	hub.SetFaults(harness.Hides)
	r.waitCut(b.Host, receiver, []string{"b1/lan"})
	r.waitLoopNote(b, "lan")
	r.BroadcastsArriveOnce([]*labhost.Host{b.Host, receiver})
	hub.SetFaults(harness.Without(patchEnd))
	r.waitReopened(b, "lan")
}

// Each island sees the loop for itself. If both close a port, neither sees it any more.
func TestAHiddenLoopThroughTwoIslandsEndsWithOnePortClosed(t *testing.T) {
	t.Parallel()
	for name, faults := range map[string][]switches.Fault{"one link hides": nil, "both links hide": {harness.Hides}} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t)
			plan := harness.Settings(harness.EdgePort("lan", ""))
			g := harness.Graph("a -- b")
			g.Join(g.Add("c"), g.Add("d"))
			r.Lay(g, plan)
			first := r.Hub(r.Bridge("b").AddPort("lan"), r.Bridge("c").AddPort("lan"))
			first.SetFaults(faults...)
			second := r.Hub(r.Bridge("a").AddPort("lan"), r.Bridge("d").AddPort("lan"))
			second.SetFaults(switches.Silence)
			r.OK(r.Start(plan))
			r.EveryoneReaches(r.Hosts())
			second.SetFaults(harness.Hides)
			log := r.Stopwatch()
			r.OK(r.Wait(func() error {
				// The first broadcasts show the loop, and the rest that it stays cut.
				r.Broadcasts(r.Bridge("a").Host, r.Bridge("c").Host, 30)
				before := r.portStateChanges()
				result := r.Broadcasts(r.Bridge("a").Host, r.Bridge("c").Host, pastReopening)
				changes := r.portStateChanges() - before
				closed := r.closedForLoop()
				if len(closed) != 1 || changes > 0 || result.Duplicates > 0 {
					return fmt.Errorf("%v are closed after %d changes of ports, and broadcasts: %v", closed, changes, result)
				}
				return nil
			}))
			log("seen to be steady")
			r.BroadcastsArriveOnce(r.Hosts())
		})
	}
}

func TestSilentHostsAreReachedAfterAHiddenLoopIsCut(t *testing.T) {
	l := sharedRig(t).hiddenLoop(2, harness.Settings(openAtOnce))
	// The host on the hub is known on the port that will close.
	l.OK(l.sender.Greet(l.onHub), l.sender.Greet(l.receiver))
	// The receiver's last word goes round, and leaves it known on the port that will stay open.
	l.makeLoop(switches.Mute(leftEnd))
	l.OK(l.receiver.Send(l.receiver.Probe(ether.Broadcast).Frame(0)))
	l.waitCut(l.sender, l.receiver, []string{"b2/right"})
	l.makeLoop()
	l.Reach(l.sender, l.onHub)
	l.Reach(l.sender, l.receiver)
}

// neverCut runs something that looks like a loop, and wants every port to stay as it is.
func (l *hiddenLoop) neverCut(provoke func()) {
	l.Helper()
	before := l.portStateChanges()
	provoke()
	l.Broadcasts(l.sender, l.receiver, 30)
	changes := l.portStateChanges() - before
	if changes > 0 {
		l.Errorf("%d changes of ports, and %v are closed", changes, l.closedForLoop())
	}
	for _, b := range l.Bridges {
		notes := l.NotesWith(b.Daemon, "loop")
		if len(notes) > 0 {
			l.Errorf("%s says %v", b.Name, notes)
		}
	}
}

// recordProbes keeps the loop probes that reach the host on the hub.
func (l *hiddenLoop) recordProbes() *harness.Recorder {
	return l.Record(l.onHub.Interface, isLoopProbe)
}

// moveAbout shows one station at the left port and at the sender's in turn, until some probes have come of it.
func (l *hiddenLoop) moveAbout(probes *harness.Recorder, tags ...uint32) {
	l.Helper()
	until(l.rig, "3 loop probes", func() (int, bool) {
		l.OK(l.hub.Inject(leftEnd, sized(ether.Broadcast, 60)), l.Sleep(harness.Beat))
		l.OK(l.sender.Send(sized(ether.Broadcast, 64, tags...)))
		count := len(probes.All())
		return count, count >= 3
	})
}

func TestAStationAtTwoPortsIsNoLoop(t *testing.T) {
	t.Parallel()
	for name, hearsBoth := range map[string]bool{"it roams back and forth": false, "it has a bond": true} {
		t.Run(name, func(t *testing.T) {
			l := sharedRig(t).hiddenLoop(2, harness.Settings(openAtOnce))
			probes := l.recordProbes()
			var at atomic.Int32
			l.hub.SetFaults(harness.Passes(func(from, to int, frame []byte) bool {
				if from != hostEnd {
					return to == hostEnd && (hearsBoth || from == int(at.Load()))
				}
				_, sequence, _ := labhost.ReadProbe(frame)
				at.Store(int32(sequence % 2))
				return to == int(sequence%2)
			}))
			l.neverCut(func() {
				stream := l.SlowStream(l.onHub, l.receiver, l.onHub.Probe(ether.Broadcast))
				l.OK(stream.Flowing(100))
				l.WaitFrames(probes, 1)
				t.Log(stream.Stop())
			})
		})
	}
}

func TestACableBetweenTwoVLANsIsNoLoop(t *testing.T) {
	l := sharedRig(t).hiddenLoop(2, harness.Settings(harness.EdgePort("left*", "pvid = 10")+harness.EdgePort("right*", "pvid = 20")))
	probes := l.recordProbes()
	l.neverCut(func() {
		l.hub.SetFaults(harness.Hides)
		l.moveAbout(probes, labhost.Tag(0, 10))
	})
}

func TestAReplayedLoopProbeClosesNothing(t *testing.T) {
	l := sharedRig(t).hiddenLoop(2, harness.Settings(openAtOnce))
	probes := l.recordProbes()
	l.hub.SetFaults(harness.Without(rightEnd))
	l.neverCut(func() {
		l.moveAbout(probes)
		recorded := probes.All()
		l.Broadcasts(l.sender, l.receiver, 250)
		for _, probe := range slices.Repeat(recorded, 3) {
			l.OK(l.hub.Inject(rightEnd, probe), l.Sleep(harness.Beat))
		}
	})
}

func TestAChangedLoopProbeClosesNothing(t *testing.T) {
	l := sharedRig(t).hiddenLoop(2, harness.Settings(openAtOnce))
	probes := l.recordProbes()
	l.neverCut(func() {
		l.hub.SetFaults(func(from, to int, frame []byte) []byte {
			// A changed one comes round as data. Changed again it would be the real one, back by a real loop.
			probe, isProbe := wire.ParseLoopProbe(frame)
			if from == leftEnd && to == rightEnd && isProbe && probe.Origin == l.left.ID {
				for _, changed := range withOneByteChanged(frame) {
					_ = l.hub.Inject(rightEnd, changed) // fails only while the lab closes
				}
			}
			return frame
		}, harness.Without(rightEnd))
		l.moveAbout(probes)
	})
}

// withOneByteChanged returns a copy for each byte after the marker, except zeros, which may be padding.
func withOneByteChanged(probe []byte) (copies [][]byte) {
	_, offset := ether.Network(probe)
	for i := offset + len(loopProbeMarker); i < len(probe); i++ {
		if probe[i] != 0 {
			changed := slices.Clone(probe)
			changed[i] ^= 0x55
			copies = append(copies, changed)
		}
	}
	return copies
}
