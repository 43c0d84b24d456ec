package control

import (
	"math/rand/v2"
	"testing"
	"time"

	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// The simulator tests bridges together. This plays a neighbour that says anything at all.
func FuzzNeighbor(f *testing.F) {
	_, _, said := connectedPair()
	for _, frame := range said {
		if envelope, err := wire.ParseEnvelope(frame); err == nil && len(frame) < 500 {
			f.Add(uint8(envelope.Kind), envelope.Body)
		}
	}
	f.Fuzz(func(t *testing.T, kind uint8, body []byte) {
		listener, speaker, _ := connectedPair()
		speaker.wires.Out.Send(speaker.wires.Port(0), wire.Kind(kind), body)
		listener.Receive(forward.Event{Notice: forward.NoticeControl, Bytes: speaker.wires.Out.TakeFrames()[0].Bytes})
		for range 20 {
			next := listener.Step().Next
			listener.Report.Snapshot()
			if next <= listener.facts.Now {
				t.Fatal("the bridge spins")
			}
			listener.Advance(next)
		}
	})
}

// connectedPair returns two bridges with a core link, and all that the second has said.
func connectedPair() (first, second *Bridge, said [][]byte) {
	var pair [2]*Bridge
	for i := range pair {
		id := ether.Addr(4 - 2*i)
		pair[i] = New(Identity{ID: id, Boot: 1, Random: rand.New(rand.NewPCG(uint64(i), 0)).Uint64}, config.Default(), fdb.New(16), 0)
		pair[i].SetPort(0, netdev.Device{Name: "eth1", Address: id, Carrier: true, MTU: 1500})
	}
	for now := mono.Time(0); now < mono.Time(20*time.Millisecond); now = now.Add(time.Millisecond) {
		for i, b := range pair {
			b.Advance(now)
			for _, frame := range b.Step().Frames {
				pair[1-i].Receive(forward.Event{Notice: forward.NoticeControl, Bytes: frame.Bytes})
				if i == 1 {
					said = append(said, frame.Bytes)
				}
			}
		}
	}
	return pair[0], pair[1], said
}

func TestDataKeepsANeighborAliveButNotForEver(t *testing.T) {
	b, _, _ := connectedPair()
	for b.wires.Port(0).Link() != nil && b.facts.Now < mono.Time(time.Minute) {
		b.Advance(b.Step().Next)
		b.wires.HearData(b.wires.Port(0), b.facts.Now)
	}
	if lasted := b.facts.Now.Sub(0); lasted < time.Second || lasted > 3*time.Second {
		t.Errorf("the link lasted %v without a hello", lasted)
	}
}

func TestAProbeThatWaitedOutAStallNeedsNoTable(t *testing.T) {
	b, _, _ := connectedPair()
	b.database.Place(fdb.MakeKey(0, 6), fdb.Local(0), 0)
	b.Advance(b.facts.Now.Add(forward.Lease))
	probe := wire.TraceProbe{Serial: 1, Station: 6}
	header := wire.Header{Kind: wire.KindTrace, Ingress: 2, Egress: b.facts.ID}
	if refusal := b.Receive(forward.Event{Notice: forward.NoticeTrace, Header: header, Bytes: probe.Encode(0)}); refusal != forward.NoDrop {
		t.Errorf("it was refused as %v", refusal)
	}
}
