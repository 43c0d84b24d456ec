package worker

import (
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"bridged/dataplane/internal/egress"
	"bridged/dataplane/internal/pipeline"
	"bridged/dataplane/internal/socket"
	"bridged/dataplane/internal/transmit"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

// numbers is an interface that passes on the last byte of each frame.
type numbers chan byte

func (n numbers) Transmit(batch *transmit.Batch, first int) (int, transmit.Refusal) {
	frame := slices.Concat(batch.Messages()[first].Frame())
	n <- frame[len(frame)-1]
	return 1, transmit.NoRefusal
}

// rig has workers that flood from port 0 to port 1. Pairs of Unix sockets stand for the packet sockets.
type rig struct {
	*testing.T
	*Pool
	shared *pipeline.Shared
	port   *pipeline.Port
	sent   numbers
}

func newRig(t *testing.T, workers int) *rig {
	r := &rig{T: t, shared: pipeline.NewShared(fdb.New(16)), sent: make(numbers, 256)}
	r.setCarrier(true)
	r.port = r.shared.NewPort(0)
	out := r.shared.NewPort(1)
	r.shared.Egress[1].Store(egress.New(r.shared.EgressConfig(out), netdev.Attachment{}, r.sent))
	pool, err := Start(workers, r.shared)
	if err != nil {
		t.Fatal(err)
	}
	r.Pool = pool
	return r
}

func (r *rig) setCarrier(isOn bool) {
	ports := []forward.Port{{Mode: forward.Bare, Carrier: isOn}, {Mode: forward.Bare}}
	r.shared.Table.Store(&forward.Table{Expires: mono.Never, Ports: ports, BarePorts: []forward.PortID{0, 1}})
}

// source returns one that no worker has yet, and the function that makes numbered frames arrive there.
func (r *rig) source() (*Source, func(...byte)) {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		r.Fatal(err)
	}
	r.Cleanup(func() { socket.CloseAll([]socket.FD{socket.FD(ends[0]), socket.FD(ends[1])}) })
	record := slices.Concat(make([]byte, socket.VnetLen), ether.AppendHeader(nil, ether.Broadcast, 2, 0x9000), make([]byte, 46))
	return NewSource(r.port, Socket, socket.Plain(socket.FD(ends[0]))), func(all ...byte) {
		for _, number := range all {
			record[len(record)-1] = number
			if _, err := unix.Write(ends[1], record); err != nil {
				r.Fatal(err)
			}
		}
	}
}

func (r *rig) expect(want ...byte) {
	r.Helper()
	for _, number := range want {
		select {
		case got := <-r.sent:
			if got != number {
				r.Fatalf("frame %d has left in the place of %d", got, number)
			}
		case <-time.After(10 * time.Second):
			r.Fatalf("frame %d has not left", number)
		}
	}
}

func TestAWorkerReadsASourceUntilItIsRemoved(t *testing.T) {
	r := newRig(t, 1)
	defer r.Stop()
	from, arrive := r.source()
	r.Add([]*Source{from})
	arrive(1, 2)
	r.expect(1, 2)
	arrive(3)
	r.Drain([]*Source{from})
	r.Remove([]*Source{from})
	arrive(4)
	r.Forget(5) // which takes the worker round once more
	if received := r.port.Counters.Received.Load(); received.Frames != 3 || received.Bytes != 180 || !from.FD.IsReadable() {
		t.Errorf("it has received %+v", received)
	}
}

func TestASourceThatTakesOverLetsTheFormersFramesGoFirst(t *testing.T) {
	r := newRig(t, 1)
	defer r.Stop()
	former, arriveBefore := r.source()
	next, arrive := r.source()
	// The worker does not watch the former, so only the order of the two can bring its frames out.
	former.worker = r.workers[0]
	r.AddBeside(next, former)
	next.Follow(former)
	arriveBefore(1, 2)
	arrive(3, 4)
	r.expect(1, 2, 3, 4)
	arriveBefore(5)
	next.StopFollowing(true)
	arrive(6)
	r.expect(5, 6)
}

func TestAFrameThatComesBeforeItsCarrierHasTheDriverAsked(t *testing.T) {
	r := newRig(t, 1)
	defer r.Stop()
	r.setCarrier(false)
	from, arrive := r.source()
	arrive(1)
	w := r.workers[0]
	var isServed bool
	w.do(func() { isServed = w.serve(from) })
	if isServed || len(r.shared.Recheck.Requests()) != 1 {
		t.Fatal("the frame was read, or nobody was asked")
	}
	r.setCarrier(true)
	r.Add([]*Source{from})
	r.expect(1)
}

func TestSourcesGoToTheWorkersThatHaveTheFewest(t *testing.T) {
	r := newRig(t, 2)
	defer r.Stop()
	add := func() *Source {
		from, _ := r.source()
		r.Add([]*Source{from})
		return from
	}
	first, second := add(), add()
	r.Remove([]*Source{second})
	if third := add(); first.worker == second.worker || third.worker != second.worker {
		t.Error("one worker has two sources, and the other none")
	}
}

// sink is an interface that counts what it is sent.
type sink struct{ frames int }

func (s *sink) Transmit(*transmit.Batch, int) (int, transmit.Refusal) {
	s.frames++
	return 1, transmit.NoRefusal
}

func TestServingASourceAllocatesNothing(t *testing.T) {
	r, out := newRig(t, 1), &sink{}
	r.Stop() // so that the test can take the worker's place
	r.shared.Egress[1].Store(egress.New(r.shared.EgressConfig(r.shared.NewPort(1)), netdev.Attachment{}, out))
	from, arrive := r.source()
	one := []byte{1}
	allocations := testing.AllocsPerRun(100, func() {
		arrive(one...)
		r.workers[0].serve(from)
	})
	if allocations != 0 || out.frames != 101 {
		t.Errorf("%v allocations for each frame, and %d have left", allocations, out.frames)
	}
}
