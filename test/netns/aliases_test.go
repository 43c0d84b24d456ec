package netns

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/sieve"
	"bridged/internal/frame/wire"
	"bridged/internal/host/linux"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
)

const fullSize = ether.HeaderLen + 1500

// segment is udpFrame at another size, and as TCP, which has aliases on every kernel.
func segment(a, b *labhost.Host, port uint16, number uint32, size int) []byte {
	frame := udpFrame(a, b, port, 9, 0, number)
	frame = append(frame, harness.Noise(size-len(frame))...)
	binary.BigEndian.PutUint16(frame[ether.HeaderLen+2:], uint16(size-ether.HeaderLen))
	frame[ether.HeaderLen+inet.IPv4Len+12] = inet.TCPLen / 4 << 4
	return withProtocol(frame, inet.TCP)
}

func withProtocol(frame []byte, protocol inet.Protocol) []byte {
	frame[ether.HeaderLen+sieve.IPv4Protocol] = byte(protocol)
	return frame
}

func tagged(frame []byte, tag uint32) []byte {
	return slices.Concat(frame[:ether.TypeOffset], binary.BigEndian.AppendUint32(nil, tag), frame[ether.TypeOffset:])
}

// senders are the bridges of a line that pass its first host's frames on to another.
func (r *rig) senders() []*labnet.Bridge { return r.Bridges[:len(r.Bridges)-1] }

func TestAFullFrameCrossesEachLinkAsOneIPFrame(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(3, testbed.Plan{Untouched: true})
	for _, tag := range []uint32{0, labhost.Tag(3, 10)} {
		frame := func(number uint32) []byte { return segment(a, b, 1, number, fullSize) }
		onHosts := frame
		if tag != 0 {
			onHosts = func(number uint32) []byte { return tagged(frame(number), tag) }
		}
		try(b.Reach(a, b.Probe(a.Address, labhost.Tag(0, ether.TCI(tag).VLAN())))).In(r)
		r.Talk(a, onHosts(0), r.senders()...)
		var onLinks []*harness.Recorder
		for _, link := range r.Links {
			onLinks = append(onLinks, r.Record(link.Ends[1], func(seen []byte) bool { return bytes.Contains(seen, frame(1)[ether.TypeOffset:100]) }))
		}
		got := r.Record(b.Interface, func(seen []byte) bool { return bytes.Equal(seen, onHosts(1)) })
		r.OK(a.Send(onHosts(1)))
		r.WaitFrames(got, 1)
		for i, link := range r.Links {
			seen := r.WaitFrames(onLinks[i], 1)
			if len(seen) != 1 || !labnet.IsAliased(seen[0], link.Ends[0]) || !bytes.Equal(seen[0][ether.TypeOffset:], frame(1)[ether.TypeOffset:]) {
				t.Errorf("%v carried %d frames, the first of %d bytes: %.40x", link, len(seen), len(seen[0]), seen[0])
			}
		}
	}
}

func TestASuperFrameCrossesEachLinkAsOne(t *testing.T) {
	r := newRig(t)
	a, b := r.Line(3, testbed.Plan{})
	r.Transfer(a.Box, b.Box, b.IPv6, 20*harness.Megabyte)
	r.OK(a.Greet(b))
	r.Talk(a, segment(a, b, 1, 0, 100), r.senders()...)
	isSuper := func(frame []byte) bool { return len(frame) > fullSize && ether.TypeOf(frame) == ether.TypeIPv4 }
	sent := r.Record(r.Bridges[0].Box.Interface(labnet.HostPort), isSuper)
	onLinks := []*harness.Recorder{r.Record(r.Links[0].Ends[1], isSuper), r.Record(r.Links[1].Ends[1], isSuper)}
	r.Transfer(a.Box, b.Box, b.IPv4, harness.Megabyte)
	for i, rec := range onLinks {
		until(r, fmt.Sprint("the host's super-frames on ", r.Links[i]), func() (int, bool) {
			same := func(x, y []byte) bool { return bytes.Equal(x[ether.TypeOffset:], y[ether.TypeOffset:]) }
			return len(rec.All()), len(sent.All()) >= 10 && slices.EqualFunc(rec.All(), sent.All(), same)
		})
	}
	r.Segmented(a.Box, b.Box, b.IPv4, 1200, 40)
}

func TestAliasedTCPIsCutAndMergedOnWireLikeLinks(t *testing.T) {
	r := newRig(t)
	r.Lay(topology.Mesh(3), testbed.Plan{})
	for _, link := range r.Links {
		r.OK(netconf.ActLikeAWire(link.Ends[0]), netconf.ActLikeAWire(link.Ends[1]))
	}
	r.OK(r.Start(testbed.Plan{}), r.Settle())
	r.AliasedTCPIsCutAndMerged(50 * harness.Megabyte)
}

func TestPrioritiesKeepTheirPathsWhenAliased(t *testing.T) {
	t.Parallel()
	for _, shortPaths := range []string{"hurp", "balanced"} {
		t.Run(shortPaths, func(t *testing.T) {
			r := sharedRig(t)
			r.Launch(r.sample("hybrid-paths"), harness.Settings(fmt.Sprintf("[forwarding]\ntree_hops = \"linear\"\nshort_paths = %q", shortPaths)))
			from, to := r.Bridge("z"), r.Bridge("v")
			r.OK(from.Host.Greet(to.Host))
			observer := try(r.Observe()).In(r)
			for pcp := range ether.PCP(ether.Priorities) {
				r.keepsItsPathWhenAliased(observer, from, to, pcp)
			}
		})
	}
}

// keepsItsPathWhenAliased needs a priority that the two hosts have not used yet.
func (r *rig) keepsItsPathWhenAliased(observer *labnet.Observer, from, to *labnet.Bridge, pcp ether.PCP) (wrapped []labnet.Crossing) {
	r.Helper()
	wrapped = try(observer.Path(from, to, pcp)).In(r)
	aliased := until(r, "a path with an alias on each link", func() ([]labnet.Crossing, bool) {
		path := try(observer.Path(from, to, pcp)).In(r)
		return path, !slices.ContainsFunc(path, func(c labnet.Crossing) bool { return !c.Aliased })
	})
	if wrapped[0].Aliased || !slices.Equal(labnet.Names(wrapped), labnet.Names(aliased)) {
		r.Errorf("PCP %d took %v, and aliased %v", pcp, labnet.Names(wrapped), labnet.Names(aliased))
	}
	return wrapped
}

func TestAReservedStreamKeepsItsPathWhenAliased(t *testing.T) {
	r := sharedRig(t)
	a, b := r.reservedRing()
	r.reserve(a, b, "60M", 1)
	r.reserve(a, b, "60M", 2)
	path := r.keepsItsPathWhenAliased(try(r.Observe()).In(r), a, b, 2)
	if len(path) != 4 || path[3].Header.Way != wire.WayReserved {
		t.Errorf("it went %v in the way %v", labnet.Names(path), path[len(path)-1].Header.Way)
	}
}

func TestFlowsKeepTheirPathSetsWhenAliased(t *testing.T) {
	r := sharedRig(t)
	plan := harness.Settings("forwarding.aliases = false\n")
	r.Launch(r.sample("two-leaves-four-spines"), plan)
	a, b := r.Bridge("leaf1"), r.Bridge("leaf2")
	r.OK(a.Host.Greet(b.Host))
	segments := many(200, func(port uint16) []byte { return segment(a.Host, b.Host, port, 0, 60) })
	links := func() (byFlow []int) {
		for _, frame := range segments[:24] {
			byFlow = slices.AppendSeq(byFlow, maps.Keys(r.linksUsed(a, b, [][]byte{frame})))
		}
		return byFlow
	}
	wrapped := links()
	for _, bridge := range r.Bridges {
		r.SetAliases(bridge, true)
	}
	until(r, "every flow aliased", func() (int, bool) {
		before, _ := r.Sent(a)
		r.linksUsed(a, b, segments)
		spines := 0
		for _, spine := range r.Bridges {
			if aliased, _ := r.Sent(spine); spine != a && aliased > 0 {
				spines++
			}
		}
		after, _ := r.Sent(a)
		return spines, spines == 4 && after-before == uint64(len(segments))
	})
	if aliased := links(); !slices.Equal(aliased, wrapped) || len(slices.Compact(slices.Sorted(slices.Values(wrapped)))) != 4 {
		t.Errorf("the flows took the links %v, and aliased %v", wrapped, aliased)
	}
}

func TestAMulticastStreamIsAliasedAndArrivesOnce(t *testing.T) {
	r := sharedRig(t)
	r.Launch(harness.Graph("a -- b -- c -- a; c -- d"), testbed.Plan{})
	source := r.Bridge("b").Host
	probe := source.Probe(0x0100_5e01_0203)
	probe.Size = fullSize
	r.Talk(source, probe.Frame(0), r.Bridge("b"), r.Bridge("a"), r.Bridge("c"))
	probe.Series = source.Probe(0).Series
	if got := r.Copies(source, probe, r.Hosts(), r.Hosts()); !slices.Equal(got, []int{1, 0, 1, 1}) {
		t.Errorf("it arrived %v times", got)
	}
}

// numbered is some flows of segments, small and full ones, and what has arrived of them.
type numbered struct {
	*rig
	from, to *labhost.Host
	got      *harness.Recorder
	rounds   int
}

const numberedFlows = 16

func (r *rig) numbered(from, to *labhost.Host) *numbered {
	r.OK(from.Greet(to))
	isSegment := func(frame []byte) bool { return ether.TypeOf(frame) == ether.TypeIPv4 }
	return &numbered{rig: r, from: from, to: to, got: r.Record(to.Interface, isSegment)}
}

func (n *numbered) sendRound() {
	for flow := range uint16(numberedFlows) {
		size := []int{60, fullSize}[(n.rounds+int(flow))%2]
		n.OK(n.from.Send(segment(n.from, n.to, flow, uint32(n.rounds), size)))
	}
	n.rounds++
}

// sendUntil keeps some rounds under way, and no more than any ring holds.
func (n *numbered) sendUntil(done func() bool) {
	n.Helper()
	until(n.rig, "the end of a burst", func() (int, bool) {
		n.WaitFrames(n.got, numberedFlows*(n.rounds-5))
		for range 5 {
			n.sendRound()
		}
		return n.rounds, done()
	})
}

func (n *numbered) wantAllInOrder() {
	n.Helper()
	next := map[uint16]uint32{}
	for _, frame := range n.WaitFrames(n.got, numberedFlows*n.rounds) {
		flow, number := binary.BigEndian.Uint16(frame[34:]), binary.BigEndian.Uint32(frame[56:])
		if !bytes.Equal(frame, segment(n.from, n.to, flow, next[flow], len(frame))) {
			n.Fatalf("flow %d has frame %d where %d is due, or that has changed", flow, number, next[flow])
		}
		next[flow]++
	}
}

func TestNothingIsLostOrReorderedAsAliasesComeAndGo(t *testing.T) {
	for _, workers := range []int{1, 4} {
		t.Run(fmt.Sprint(workers, " workers"), func(t *testing.T) {
			r := newRig(t)
			n := r.numbered(r.Line(4, harness.Settings(fmt.Sprintln("workers =", workers))))
			for _, b := range slices.Concat(r.Bridges, r.Bridges) {
				for _, sender := range r.senders() {
					before, _ := r.Sent(sender)
					n.sendUntil(func() bool { aliased, _ := r.Sent(sender); return aliased > before })
				}
				for _, on := range []bool{false, true} {
					reloaded := make(chan struct{})
					go func() {
						defer close(reloaded)
						r.SetAliases(b, on)
					}()
					n.sendUntil(func() bool { return isClosed(reloaded) })
				}
			}
			n.wantAllInOrder()
		})
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// While the receiver is frozen its rings fill with both forms, so any flow that has two workers comes out of order.
func TestBothFormsOfAFlowGoToOneWorker(t *testing.T) {
	r := newRig(t)
	n := r.numbered(r.Line(2, harness.Settings("workers = 4\ncore.hello_interval = \"500ms\"\n")))
	sender, receiver := r.Bridges[0], r.Bridges[1]
	n.sendUntil(func() bool { aliased, _ := r.Sent(sender); return aliased > 0 })
	r.WhileFrozen(receiver.Daemon, func() {
		for _, on := range []bool{true, false} {
			r.SetAliases(sender, on)
			before := r.Port(sender.Daemon, labnet.HostPort).Received.Frames
			for range 10 {
				n.sendRound()
			}
			until(r, "the frames passed on", func() (uint64, bool) {
				read := r.Port(sender.Daemon, labnet.HostPort).Received.Frames - before
				return read, read >= 10*numberedFlows
			})
		}
	})
	n.wantAllInOrder()
}

func TestAReloadKeepsAliases(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(3, testbed.Plan{})
	r.OK(a.Greet(b))
	r.Talk(a, a.Probe(b.Address).Frame(0), r.senders()...)
	link := r.Links[1]
	seen := r.Record(link.Ends[1], func(frame []byte) bool { return labnet.IsAliased(frame, link.Ends[0]) })
	r.ReloadsDisturbNothing(r.Bridges[1], a, b)
	frames := r.WaitFrames(seen, 50)
	if first, last := ether.Destination(frames[0]), ether.Destination(frames[len(frames)-1]); first != last {
		t.Errorf("the alias %v has become %v", first, last)
	}
}

func TestAPairThatKeepsNeedingBothFormsStaysWrapped(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(2, testbed.Plan{})
	r.OK(a.Greet(b))
	fitting, short := sized(b.Address, 100), sized(b.Address, 40)
	r.Talk(a, fitting, r.Bridges[0])
	d := r.Bridges[0].Daemon
	until(r, "no alias", func() (api.BothWays, bool) {
		r.OK(a.Send(fitting), a.Send(short))
		aliases := r.Port(d, "eth1").Aliases
		return aliases, aliases.Sent == 0
	})
	r.Talk(a, fitting, r.Bridges[0])
}

// Aliased, it would come in by another way than wrapped, and could overtake at each change.
func TestWhatAFinisherWouldTakeStaysWrapped(t *testing.T) {
	r := sharedRig(t)
	a, b := r.Line(2, testbed.Plan{})
	r.OK(a.Greet(b))
	r.Talk(a, segment(a, b, 1, 0, 100), r.Bridges[0])
	kernel := try(linux.Open()).In(r)
	defer kernel.Close()
	doubtsUDP := !kernel.Features().DescribesUDP || kernel.Features().HasSCTP
	for protocol, wantWrapped := range map[inet.Protocol]bool{inet.GRE: true, inet.UDP: doubtsUDP, inet.ICMP: false} {
		sent := withProtocol(segment(a, b, 1, 0, fullSize-100), protocol)
		seen := r.Record(r.Links[0].Ends[1], func(frame []byte) bool { return carries(frame, r.Links[0].Ends[0], sent) })
		r.OK(a.Send(sent))
		if frame := r.WaitFrames(seen, 1)[0]; wire.IsOurs(frame) != wantWrapped {
			t.Errorf("protocol %d crossed as %.40x", protocol, frame)
		}
	}
}
