package netns

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

// arpRequests come from some addresses in turn.
func arpRequests(addresses int) (frames [][]byte) {
	for i := range addresses {
		from := 0x0666_0000_0000 + ether.Addr(i)
		frame := append(ether.AppendHeader(nil, ether.Broadcast, from, ether.TypeARP), 0, 1, 8, 0, 6, 4, 0, 1)
		frame = append(from.Append(frame), 10, 9, byte(i>>8), byte(i), 0, 0, 0, 0, 0, 0, 10, 8, 0, 1)
		frames = append(frames, append(frame, make([]byte, 18)...))
	}
	return frames
}

// keepBlasting sends frames at a rate until the test ends, and for a minute at most.
func (r *rig) keepBlasting(from *labhost.Host, frames [][]byte, rate float64) {
	var isOver atomic.Bool
	var blasting sync.WaitGroup
	blasting.Go(func() {
		for round, next := 0, 0; round < 240 && !isOver.Load(); round++ {
			sent, err := traffic.Blast(from.Interface, slices.Concat(frames[next:], frames[:next]), rate, 250*time.Millisecond)
			if err != nil {
				r.Error(err)
				return
			}
			next = (next + sent) % len(frames)
		}
	})
	r.Cleanup(func() {
		isOver.Store(true)
		blasting.Wait()
	})
}

// idleGuests gives a bridge that has not started some ports whose other ends only take frames.
func (r *rig) idleGuests(b *labnet.Bridge, count int) (settings string) {
	box := try(r.Namespace("idle guests")).In(r)
	for i := range count {
		name := fmt.Sprint("idle", i)
		r.OK(r.Cable(b.AddPort(name), &lab.Interface{Box: box, Name: name}, 1500))
	}
	return harness.EdgePort("idle*", "")
}

func TestTheLoudestSourceLosesItsFloodsFirstAndIsNamed(t *testing.T) {
	harness.Slow(t)
	for _, place := range []string{"far", "near"} {
		t.Run(place, func(t *testing.T) {
			r := newRig(t)
			r.Lay(harness.Graph("far -- near"), testbed.Plan{})
			near, far := r.Bridge("near"), r.Bridge("far")
			loud := r.AddHost(r.Bridge(place), "loud")
			plan := testbed.Plan{Settings: map[string]string{"": "workers = 1\n", "near": r.idleGuests(near, 100)}}
			plan.Settings[place] += harness.EdgePort("loud", "")
			r.OK(r.Start(plan), r.Settle())
			source := "loud floods"
			if place == "far" {
				source = fmt.Sprintf("port %d of far floods", r.Port(far.Daemon, "loud").Number)
			}

			r.keepBlasting(loud, arpRequests(1000), 20_000)
			quiet := try(far.Host.Stream(near.Host, far.Host.Probe(ether.Broadcast), 10*time.Millisecond)).In(r)
			r.OK(quiet.Flowing(100))
			r.Transfer(far.Host.Box, near.Host.Box, near.Host.IPv4, harness.Megabyte)
			r.WaitNote(near.Daemon, source)
			notes := r.Status(near.Daemon).Notes
			if slices.ContainsFunc(notes, func(n api.Note) bool { return strings.Contains(n.Problem, "more than the daemon can read") }) {
				t.Errorf("the link is blamed: %v", notes)
			}
			t.Log(quiet.Stop(), notes, r.Port(near.Daemon, "eth1").Drops)
		})
	}
}
