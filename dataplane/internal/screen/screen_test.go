package screen

import (
	"testing"
	"time"

	"bridged/dataplane/internal/repeats"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

type ringOfAge time.Duration

func (r ringOfAge) LatestWaited() time.Duration { return time.Duration(r) }

// check decides and screens a frame that arrives on the first of two plain ports.
func check(s *Screen, floodLimit int, waited time.Duration, frame []byte) *forward.Verdict {
	ports := []forward.Port{{Mode: forward.Bare, FloodLimit: floodLimit}, {Mode: forward.Bare}}
	table := &forward.Table{Expires: mono.Never, Ports: ports, BarePorts: []forward.PortID{0, 1}}
	in := forward.Arrival{Now: mono.Time(time.Hour), Waited: waited, Bytes: frame}
	var v forward.Verdict
	table.Decide(fdb.New(16), &in, &v)
	s.Check(table, &in, &v)
	return &v
}

func broadcast() []byte {
	return append(ether.AppendHeader(nil, ether.Broadcast, 2, 0x9000), make([]byte, 46)...)
}

func TestAFloodIsStaleByItsOwnAge(t *testing.T) {
	for age, want := range map[time.Duration]forward.Reason{maxFloodWait / 2: forward.NoDrop, 2 * maxFloodWait: forward.FloodStale} {
		s := New(&repeats.Memory{})
		s.Begin(Batch{Port: &Port{}, Ring: ringOfAge(age)})
		if v := check(&s, 0, 2*maxFloodWait, broadcast()); v.Drop != want || (len(v.Bare) == 0) != (want != forward.NoDrop) {
			t.Errorf("after %v: dropped as %v, and sent to %v", age, v.Drop, v.Bare)
		}
	}
}

func TestTheFloodLimitSparesLoopProbes(t *testing.T) {
	s := New(&repeats.Memory{})
	s.Begin(Batch{Port: &Port{}})
	passed := 0
	for range 100 {
		if check(&s, 100, 0, broadcast()).Drop != forward.FloodLimit {
			passed++
		}
	}
	if passed < 10 || passed > 11 {
		t.Errorf("%d floods passed at once, at 100 a second", passed)
	}
	probe := wire.LoopProbe{Origin: 8, Nonce: 1}
	if v := check(&s, 100, 0, probe.Frame(0x10, false)); v.Drop != forward.NoDrop {
		t.Errorf("another bridge's probe was dropped as %v", v.Drop)
	}
}

func TestTinySegmentsCostAsMuchAsSmallFrames(t *testing.T) {
	v := forward.Verdict{Bare: []forward.PortID{1, 2}, Frame: make([]byte, 2*copyBytes)}
	whole := Cost(&v)
	v.Offload.SegmentSize = 64
	if cut := Cost(&v); whole != 2*3 || cut != whole+2*128 {
		t.Errorf("two copies cost %d, and %d in tiny segments", whole, cut)
	}
}
