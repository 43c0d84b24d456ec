package guest

import (
	"syscall"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/frame/inet"
	"bridged/test/harness"
)

func TestSlowNICCountsNoDropsOfAnEarlierDaemon(t *testing.T) {
	r := newRig(t)
	_, far, guest := r.slowLine()
	first := r.Bridges[0]
	frames := harness.Bulk{To: far.Address, From: guest.Address, Protocol: inet.TCP}.Frames()
	r.BecomesCached(func() { r.floodWith(guest, frames, 3000, 200*time.Millisecond) }, first)
	r.floodWith(guest, frames, 2*slowFrames, 1500*time.Millisecond)
	r.WaitDrops(first.Daemon, "slow", "queue_full", 1)
	r.waitUntilSlowNICIsIdle()

	first.Daemon.Signal(syscall.SIGUSR2)
	r.OK(first.Daemon.Wait(), first.Daemon.Start())
	r.WaitPort(first.Daemon, "slow", api.KindCore, api.StateForwarding)
	if port := r.Port(first.Daemon, "slow"); port.Drops["queue_full"] > 0 || port.Sent.Frames == 0 {
		t.Errorf("the new daemon has sent %d frames, and dropped %v", port.Sent.Frames, port.Drops)
	}
}
