package netns

import (
	"bytes"
	"encoding/binary"
	"errors"
	"flag"
	"fmt"
	"slices"
	"testing"
	"time"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"bridged/fdb"
	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/cache"
	"bridged/internal/demo/lab"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/sieve"
	"bridged/internal/frame/wire"
	"bridged/internal/host/linux"
	"bridged/internal/host/netdev"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
)

var cacheSeeds = flag.Uint64("cache-seeds", 60, "the random tables that the kernel cache's programs are held to")

// sighting is a frame that has turned up somewhere.
type sighting struct {
	// where is "data" or "control" for a way to the daemon, and otherwise "wire".
	where string
	port  forward.PortID
	frame []byte
}

// programBench has the cache's programs on real interfaces. The test takes the daemon's place, one frame at a time.
type programBench struct {
	*rig
	*world
	cache   *cache.Cache
	ports   [worldPorts]*cache.Port
	senders [worldPorts]int
	seen    chan sighting
	// doubters get what the classic filters would divert, on the ports that have a finisher.
	doubters [worldPorts]int
	hits     map[string]int
	weights  map[*alias.Alias]uint64
}

func newProgramBench(r *rig) *programBench {
	stations := fdb.New(1024)
	loaded, err := cache.Load(stations, false)
	if err != nil {
		harness.Skip(r.T, "no kernel cache: %v", err)
	}
	r.Cleanup(loaded.Close)
	b := &programBench{rig: r, world: &world{stations: stations}, cache: loaded, seen: make(chan sighting, 16), hits: map[string]int{}}
	box, far := try(r.Namespace("box")).In(r), try(r.Namespace("far")).In(r)
	r.OK(netconf.Sysctl(box, "ipv6/conf/default/disable_ipv6", "1"), netconf.Sysctl(far, "ipv6/conf/default/disable_ipv6", "1"))
	for id := range forward.PortID(worldPorts) {
		port, end := box.Interface(fmt.Sprint("p", id)), far.Interface(fmt.Sprint("p", id))
		r.OK(r.Cable(&port, &end, 9000))
		b.hook(id, port)
		try(end.Open(func(frame []byte) { b.seen <- sighting{where: "wire", port: id, frame: frame} })).In(r)
		b.senders[id] = b.packetSocket(end, 0, func(fd int) error { return unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1) })
	}
	return b
}

func (b *programBench) packetSocket(on lab.Interface, protocol uint16, prepare func(fd int) error) (fd int) {
	address := &unix.SockaddrLinklayer{Ifindex: try(on.Link()).In(b).Attrs().Index, Protocol: protocol<<8 | protocol>>8}
	b.OK(on.Box.Do(func() (err error) {
		fd, err = unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
		return errors.Join(err, prepare(fd), unix.Bind(fd, address))
	}))
	b.Cleanup(func() { _ = unix.Close(fd) })
	return fd
}

func (b *programBench) hook(id forward.PortID, port lab.Interface) {
	index := try(port.Link()).In(b).Attrs().Index
	terms := cache.Terms{Diverts: id%3 > 0, TrustsUDP: id%3 > 1}
	b.OK(port.Box.Do(func() error {
		kernel := try(linux.Open()).In(b)
		defer kernel.Close()
		found := try(kernel.Census()).In(b).ByIndex(index)
		findings, err := try(kernel.Take(found, false)).In(b).Maintain(found, false, b.cache.Programs())
		terms.Caching = findings.Tuning.Caching
		return err
	}))
	if terms.Caching != (netdev.Caching{IsOn: true}) {
		b.Fatalf("%s: %+v", port.Name, terms.Caching)
	}
	b.ports[id] = b.cache.AddPort(id, index, false)
	b.ports[id].SetTerms(terms)
	data := try(port.Open(func(frame []byte) { b.seen <- sighting{where: "data", port: id, frame: frame} })).In(b)
	b.OK(data.SetProgram(b.cache.Programs().Socket.FD()))
	go b.ports[id].ReadControl(b.Context().Done(), func(frame []byte) { b.seen <- sighting{where: "control", port: id, frame: frame} })
	if terms.Diverts {
		arriving := sieve.Not(sieve.Is(sieve.PacketType, unix.PACKET_OUTGOING))
		b.doubters[id] = b.packetSocket(port, unix.ETH_P_ALL, func(fd int) error {
			return setClassicFilter(fd, sieve.All(arriving, sieve.MayBeUnfinished(terms.TrustsUDP)).Program(1, 0))
		})
	}
}

func setClassicFilter(fd int, instructions []bpf.Instruction) error {
	program, err := bpf.Assemble(instructions)
	var filter []unix.SockFilter
	for _, raw := range program {
		filter = append(filter, unix.SockFilter{Code: raw.Op, Jt: raw.Jt, Jf: raw.Jf, K: raw.K})
	}
	return errors.Join(err, unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}))
}

func (b *programBench) inject(port forward.PortID, frame []byte, offload wire.Offload) {
	record := []byte{0, map[wire.Segmentation]byte{wire.SegmentTCP4: unix.VIRTIO_NET_HDR_GSO_TCPV4, wire.SegmentTCP6: unix.VIRTIO_NET_HDR_GSO_TCPV6}[offload.Segmentation]}
	if offload.NeedsChecksum {
		record[0] = unix.VIRTIO_NET_HDR_F_NEEDS_CSUM
	}
	for _, field := range []uint16{0, offload.SegmentSize, offload.ChecksumStart, offload.ChecksumOffset} {
		record = binary.NativeEndian.AppendUint16(record, field)
	}
	try(unix.Write(b.senders[port], append(record, frame...))).In(b)
}

// await returns where a frame has turned up, which for a diverted one is nowhere.
func (b *programBench) await(port forward.PortID, mark func() bool) sighting {
	for start := time.Now(); time.Since(start) < lab.Patience; {
		if mark() {
			return sighting{where: "finisher", port: port}
		}
		select {
		case seen := <-b.seen:
			return seen
		case <-time.After(time.Millisecond):
		}
	}
	b.Fatal("a frame has got lost")
	return sighting{}
}

func (b *programBench) wasDoubted(port forward.PortID) bool {
	if b.doubters[port] == 0 {
		return false
	}
	_, _, err := unix.Recvfrom(b.doubters[port], make([]byte, 1), unix.MSG_DONTWAIT)
	return err == nil
}

// decision is what a worker makes of a frame.
type decision struct {
	in    forward.Arrival
	v     forward.Verdict
	given *alias.Alias
}

func (b *programBench) decide(port forward.PortID, frame []byte, offload wire.Offload) *decision {
	d := &decision{in: forward.Arrival{Port: port, Now: mono.Now()}}
	d.in.Bytes = b.table.Restore(&d.in, append(make([]byte, ether.TagLen), frame...))
	d.in.Offload = offload.Shifted(len(d.in.Bytes) - len(frame))
	b.table.Decide(b.world.stations, &d.in, &d.v)
	if len(d.v.Wrapped) == 1 {
		out := b.table.Port(d.v.Wrapped[0])
		d.given, _ = new(alias.Chooser).Choose(out.Aliases, &alias.Departure{Header: &d.v.Header, Frame: d.v.Payload, MTU: out.MTU})
	}
	return d
}

// leaves returns the one frame that a worker would send, and says what kind of hit that is.
func (b *programBench) leaves(d *decision) (want sighting, kind string) {
	v, start := &d.v, make([]byte, forward.MaxRetagged)
	switch {
	case v.Drop != forward.NoDrop || v.Notice != forward.NoNotice || v.Moved || v.Displaced || v.Flooded || len(v.Bare)+len(v.Wrapped) != 1:
		return sighting{}, ""
	case len(v.Bare) == 1:
		out := b.table.Port(v.Bare[0])
		n, rest := forward.Retag(v.Frame, v.Class, out, start)
		frame := slices.Concat(start[:n], rest)
		if longestOnTheWire(frame, v.Offload) > out.MTU {
			return sighting{}, ""
		}
		return sighting{where: "wire", port: v.Bare[0], frame: frame}, map[bool]string{false: "bare", true: "retagged"}[n > 0]
	case d.given != nil:
		n, rest := d.given.Compress(start, v.Payload, v.Header.Flow)
		return sighting{where: "wire", port: v.Wrapped[0], frame: slices.Concat(start[:n], rest)},
			map[bool]string{false: "aliased", true: "aliased by its path set"}[b.table.DependsOnSet(&d.in, v)]
	default:
		return sighting{}, ""
	}
}

// longestOnTheWire is what counts against an MTU, of a frame or of its segments.
func longestOnTheWire(frame []byte, offload wire.Offload) int {
	size := len(frame)
	if packet, _ := inet.Parse(frame); offload.SegmentSize > 0 && packet.Network <= ether.HeaderLen+ether.TagLen {
		size = packet.Transport + int(frame[packet.Transport+12]>>4)*4 + int(offload.SegmentSize)
	} else if offload.SegmentSize > 0 {
		return 0 // nobody looks behind a second tag
	}
	for tags := 0; tags < 2 && ether.TypeOf(frame[tags*ether.TagLen:]).IsTag(); tags++ {
		size -= ether.TagLen
	}
	return size - ether.HeaderLen
}

func isForControl(frame []byte) bool {
	inner := frame
	if wire.OuterTag(frame) != 0 {
		inner = frame[ether.TagLen:]
	}
	isProbe := ether.TypeOf(inner) == ether.TypeBridged && binary.BigEndian.Uint32(inner[ether.HeaderLen:])>>8 == wire.LoopMarker
	return wire.IsControl(frame) || ether.Destination(frame) == ether.Broadcast && isProbe
}

func (b *programBench) tryFrame() {
	port, frame, offload := b.frame()
	record := b.ports[port].Record()
	mark := record.TapMark()
	b.inject(port, frame, offload)
	got := b.await(port, func() bool { return record.TapMark() != mark })
	wasDoubted := b.wasDoubted(port)
	d := b.decide(port, frame, offload)
	if got.where == "wire" {
		b.judgeHit(d, got, frame)
		return
	}
	want := sighting{where: "data", port: port, frame: frame}
	if isForControl(frame) {
		want.where = "control"
	} else if wasDoubted {
		want = sighting{where: "finisher", port: port}
	}
	if !got.equals(want) {
		b.Fatalf("a miss\n%.90x\ncame by %s on port %d as\n%.90x\nand not by %s", frame, got.where, got.port, got.frame, want.where)
	}
	if len(d.v.Wrapped) == 1 && d.v.Header.Kind == wire.KindData {
		b.give(d.v.Wrapped[0], &d.v.Header, d.v.Payload)
	}
	b.cache.Offer(b.table, &d.in, &d.v, d.given != nil)
	record.Served(1)
	record.TapIsEmpty(record.TapMark())
}

func (s sighting) equals(other sighting) bool {
	return s.where == other.where && s.port == other.port && bytes.Equal(s.frame, other.frame)
}

func (b *programBench) judgeHit(d *decision, got sighting, frame []byte) {
	want, kind := b.leaves(d)
	if !got.equals(want) {
		b.Fatalf("%d bytes on port %d, with %+v,\n%.90x\nleft by port %d as\n%.90x\nand not by %d as\n%.90x\nfor the verdict %v %v %v",
			len(frame), d.in.Port, d.in.Offload, frame, got.port, got.frame, want.port, want.frame, d.v.Drop, d.v.Bare, d.v.Wrapped)
	}
	b.hits[map[bool]string{false: "bare", true: "aliased"}[d.in.Alias != nil]+" to "+kind]++
	for _, a := range []*alias.Alias{d.in.Alias, d.given} {
		b.weights[a] += uint64(alias.Weight(d.in.Bytes, &d.in.Offload))
	}
}

func (b *programBench) run(seed uint64) {
	b.world = newWorld(seed, b.world.stations)
	b.weights = map[*alias.Alias]uint64{}
	b.cache.Publish(b.table)
	for range 800 {
		if b.oneIn(40) {
			b.change()
			b.cache.Publish(b.table)
		}
		b.tryFrame()
	}
	for _, a := range slices.Concat(b.given, b.taken) {
		// A checked send is counted a moment after its frame has left.
		until(b.rig, fmt.Sprint("the weight ", b.weights[a.Alias], " of an alias on port ", a.port), func() (uint64, bool) {
			weight := a.Counted().Bytes.Load()
			return weight, weight == b.weights[a.Alias]
		})
	}
}

func TestTheCachesProgramsDoWhatDecideDoesOrMiss(t *testing.T) {
	b := newProgramBench(sharedRig(t))
	go b.cache.Run(t.Context())
	seed := uint64(0)
	defer func() { t.Log("up to seed", seed, "the hits were", b.hits) }()
	for ; seed < *cacheSeeds; seed++ {
		b.run(seed)
	}
	for _, from := range []string{"bare", "aliased"} {
		for _, to := range []string{"bare", "retagged", "aliased", "aliased by its path set"} {
			if b.hits[from+" to "+to] < int(*cacheSeeds) {
				t.Errorf("too few hits from %s to %s", from, to)
			}
		}
	}
}
