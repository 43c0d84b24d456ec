package sim

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
)

const (
	chatterStreams  = 6
	chatterInterval = 25 * time.Millisecond
	// chatterGroup is where some of those streams go.
	chatterGroup ether.Addr = 0x0100_5e01_0203
)

// talk is a stream of frames from a daemon's host. Unlike those of a walk, they take time, and can gain aliases.
type talk struct {
	from     *node
	to       ether.Addr
	interval time.Duration
	// tag is the outer one, or zero.
	tag    uint32
	size   int
	random *rand.Rand
	// lost counts the frames that had not reached their host when the next one was due.
	lost      int
	isAwaited bool
}

func (s *statement) talk() {
	interval := must(time.ParseDuration(s.option("every", "10ms")))
	from, to := s.running(), s.node()
	s.startTalk(&talk{from: from, to: to.host(), interval: interval, size: 100})
}

// poll is a talk whose frames take no time, and so can pass the switches of other makers.
func (s *statement) poll() {
	interval := must(time.ParseDuration(s.option("every", "10ms")))
	t := &talk{from: s.node(), interval: interval}
	to := s.node()
	s.talks = append(s.talks, t)
	var speak func()
	speak = func() {
		if got, _ := s.deliveries(t.from, to.host(), 0); got[to.index] == 0 {
			t.lost++
		}
		s.agenda.Add(s.now.Add(interval), happening{do: speak})
	}
	speak()
}

// chatter starts streams of all kinds between the daemons' hosts, and makes data frames late now and then.
func (n *network) chatter() {
	random := n.source("chatter")
	daemons := slices.DeleteFunc(slices.Clone(n.nodes), func(b *node) bool { return b.kind != kindDaemon })
	for i := 0; i < chatterStreams && len(daemons) > 0; i++ {
		t := &talk{from: daemons[random.IntN(len(daemons))], to: chatterGroup, interval: chatterInterval, size: 60 + random.IntN(900)}
		if i > 0 {
			t.to = daemons[random.IntN(len(daemons))].host()
		}
		// The top four bits of a tag are its priority and DEI. Other VLANs would hide the hosts.
		priority := random.Uint32() & 0xf000
		t.tag = []uint32{0, uint32(ether.TypeCTag)<<16 | priority, uint32(ether.TypeSTag)<<16 | random.Uint32()&0xffff}[i%3]
		n.startTalk(t)
	}
	n.stalls = random
}

func (n *network) startTalk(t *talk) {
	t.random = rand.New(rand.NewPCG(n.seed, uint64(len(n.talks))))
	n.talks = append(n.talks, t)
	var speak func()
	speak = func() {
		if t.isAwaited {
			t.lost++
		}
		t.isAwaited = true
		n.arrive(t.from, hostPort, &passage{talk: t, frame: t.frame()})
		n.agenda.Add(n.now.Add(t.interval), happening{do: speak})
	}
	speak()
}

// frame returns a datagram of one of many flows.
func (t *talk) frame() []byte {
	be := binary.BigEndian
	frame := t.from.host().Append(t.to.Append(make([]byte, 0, t.size)))
	if t.tag != 0 {
		frame = be.AppendUint32(frame, t.tag)
	}
	frame = be.AppendUint16(frame, uint16(ether.TypeIPv4))
	frame = be.AppendUint32(frame, 0x4500_0000|uint32(t.size-len(frame)))
	frame = append(frame, 0, 0, 0, 0, 1, byte(inet.UDP))
	for len(frame) < t.size {
		frame = append(frame, byte(t.random.Uint32()))
	}
	return frame
}
