package harness

import (
	"slices"
	"strings"
	"time"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
)

// packetSockets returns the inodes of a box's packet sockets.
func (r *Rig) packetSockets(box *lab.Namespace) (inodes []string) {
	r.Helper()
	table := Try(box.Run("cat", "/proc/net/packet")).In(r)
	for line := range strings.Lines(table) {
		fields := strings.Fields(line)
		inodes = append(inodes, fields[len(fields)-1])
	}
	return inodes
}

// ReloadsDisturbNothing reloads unchanged settings under a stream. A port
// that is opened again loses a frame only now and then, but shows new sockets.
func (r *Rig) ReloadsDisturbNothing(bridge *labnet.Bridge, from, to *labhost.Host) {
	r.Helper()
	r.OK(from.Greet(to))
	before := r.packetSockets(bridge.Box)
	stream := Try(from.Stream(to, from.Probe(to.Address), 2*time.Millisecond)).In(r)
	for range 10 {
		r.OK(bridge.Daemon.Reload(bridge.Settings), stream.Flowing(5))
	}
	if result := stream.Stop(); result.Lost > 0 || result.Duplicates > 0 {
		r.Error(result)
	}
	for _, inode := range r.packetSockets(bridge.Box) {
		if !slices.Contains(before, inode) {
			r.Fatal("a reload has replaced a port's sockets")
		}
	}
}
