package netns

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/test/harness"
)

// rings counts a daemon's receive rings, which are its mapped sockets.
func (r *rig) rings(d *lab.Daemon) int {
	r.Helper()
	return strings.Count(string(try(os.ReadFile(fmt.Sprintf("/proc/%d/maps", d.PID()))).In(r)), "socket:")
}

func (r *rig) waitRings(d *lab.Daemon, want int) {
	r.Helper()
	until(r, fmt.Sprint(want, " rings"), func() (int, bool) { return r.rings(d), r.rings(d) == want })
}

func TestRingsFollowUseAndNoFrameIsLostAsTheyComeAndGo(t *testing.T) {
	t.Parallel()
	for _, workers := range []int{1, 2} {
		t.Run(fmt.Sprint(workers, " workers"), func(t *testing.T) {
			const ports, withRings = 14, 8
			r := sharedRig(t)
			box := try(r.Namespace("box")).In(r)
			var hosts []*labhost.Host
			for i := range ports {
				hosts = append(hosts, try(labhost.Attach(r.Lab, fmt.Sprint("container ", i), &lab.Interface{Box: box, Name: fmt.Sprint("p", i)})).In(r))
			}
			// Cached frames would need no ring.
			d := try(box.StartDaemon(fmt.Sprintf("workers = %d\n[forwarding]\nkernel_cache = false\n", workers) + harness.EdgePort("p*", ""))).In(r)
			r.waitRings(d, withRings*workers)
			sink, senders := hosts[0], hosts[withRings:]
			var streams []*labhost.Stream
			stream := func(from *labhost.Host, interval time.Duration) *labhost.Stream {
				return try(from.Stream(sink, from.Probe(sink.Address), interval)).In(r)
			}
			for _, from := range senders {
				r.OK(from.Greet(sink))
				streams = append(streams, stream(from, 20*time.Millisecond))
			}
			intact := func(s *labhost.Stream) {
				r.OK(s.Flowing(20))
				if result := s.Stop(); result.Lost+result.Duplicates+result.Reordered > 0 {
					t.Error(result)
				}
			}
			for i, from := range senders {
				busy := stream(from, 100*time.Microsecond)
				until(r, "a ring more", func() (int, bool) { return r.rings(d), r.rings(d) >= (withRings+1+i)*workers })
				intact(busy)
			}
			r.waitRings(d, withRings*workers)
			again := stream(senders[0], 100*time.Microsecond)
			r.waitRings(d, (withRings+1)*workers)
			for _, s := range append(streams, again) {
				intact(s)
			}
			r.WaitHealthy(d)
		})
	}
}
