package receive

import (
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"bridged/dataplane/internal/pipeline"
	"bridged/dataplane/internal/socket"
	"bridged/dataplane/internal/worker"
	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/cache"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

const start = mono.Time(time.Hour)

func TestOnlyDenseFramesCallForRings(t *testing.T) {
	for gap, want := range map[time.Duration]int{growWindow / growFrames / 2: 5, growWindow / growFrames * 2: 0} {
		plain, calls := &worker.Source{}, 0
		newElastic([]*worker.Source{plain}, 0, func() { calls++ })
		for i := range time.Duration(5 * growFrames) {
			plain.OnBatch(1, start.Add(i*gap))
		}
		if calls != want {
			t.Errorf("a frame every %v has called %d times", gap, calls)
		}
	}
}

func TestATrickleKeepsNoRings(t *testing.T) {
	for perLook, want := range map[uint64]bool{busyFrames - 1: true, busyFrames: false} {
		e := elastic{busyAt: start}
		var heard uint64
		for look := time.Second; look <= shrinkAfter; look += time.Second {
			heard += perLook
			if e.isQuiet(heard, start.Add(look)) {
				t.Fatalf("it is quiet after %v", look)
			}
		}
		if e.isQuiet(heard+perLook, start.Add(shrinkAfter+time.Second)) != want {
			t.Errorf("with %d frames at each look, quiet is %v", perLook, !want)
		}
	}
}

// newControlRx returns one for a core link without a carrier.
func newControlRx(frames chan forward.Event) *controlRx {
	shared := pipeline.NewShared(fdb.New(16))
	shared.Table.Store(&forward.Table{Ports: []forward.Port{{Core: true}}})
	config := &Config{Injector: pipeline.NewInjector(shared), ControlFrames: frames, Shared: shared}
	return &controlRx{config: config, port: shared.NewPort(0), closing: make(chan struct{})}
}

func TestAControlFrameReachesTheControlPlaneWithoutItsLinksTag(t *testing.T) {
	frames := make(chan forward.Event, 1)
	c := newControlRx(frames)
	c.newTaker()(append(ether.AppendHeader(nil, ether.BridgeGroup, 2, ether.TypeCTag), 0xe0, 0, 0, 38))
	if event := <-frames; string(event.Bytes) != string(ether.AppendHeader(nil, ether.BridgeGroup, 2, 38)) {
		t.Errorf("it came as %x", event.Bytes)
	}
	if received := c.port.Counters.Received.Load(); received.Bytes != ether.HeaderLen+ether.TagLen || len(c.config.Shared.Recheck.Requests()) != 1 {
		t.Errorf("it counts as %+v, or its port's carrier is not checked", received)
	}
}

func TestAPortClosesWhileTheControlPlaneReadsNothing(t *testing.T) {
	c := newControlRx(make(chan forward.Event))
	c.readers.Go(func() { c.newTaker()(ether.AppendHeader(nil, ether.BridgeGroup, 2, 38)) })
	closed := make(chan struct{})
	go func() {
		c.close()
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(10 * time.Second):
		t.Fatal("it still waits")
	}
}

func TestOnlyAFewCopiesOfAProbeAreDecided(t *testing.T) {
	c := newControlRx(nil)
	take := c.newTaker()
	for _, nonce := range []uint64{1, 2} {
		for range 10 {
			take((&wire.LoopProbe{Origin: 8, Nonce: nonce}).Frame(0x10, false))
		}
	}
	if dropped := c.port.Counters.Dropped(forward.Loop); dropped != 2*(10-maxCopies) {
		t.Errorf("%d copies were dropped", dropped)
	}
}

func TestAFinishersDropsAreOverflowsOnlyNearABacklog(t *testing.T) {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer socket.CloseAll([]socket.FD{socket.FD(ends[0]), socket.FD(ends[1])})
	shared := pipeline.NewShared(fdb.New(16))
	port := shared.NewPort(0)
	finisher := worker.NewSource(port, worker.Finisher, socket.Device(socket.FD(ends[0])))
	r := &Receiver{port: port, data: &dataSockets{devices: []*worker.Source{finisher}}, Filters: Filters{port: port, control: &controlRx{}}}

	if _, err := unix.Write(ends[1], []byte{1}); err != nil {
		t.Fatal(err)
	}
	if state := r.Look(0); state.Data == 0 {
		t.Error("a port with a frame that waits counts as deaf")
	}
	if _, err := unix.Read(ends[0], make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	r.Look(10)
	r.Look(1)
	if full, offload := port.Counters.Dropped(forward.RingFull), port.Counters.Dropped(forward.Offload); full != 10 || offload != 1 {
		t.Errorf("%d count as an overflow, and %d as offloads", full, offload)
	}
	if told := len(shared.Notices.Events()); told != 2 {
		t.Errorf("the control plane was told of %d losses", told)
	}
}

// The daemon holds its lock of all links while it tunes one, so a wait there would delay every port's change of carrier.
func TestAResizeDelaysNoTuningCaptureOrEndOfControlFrames(t *testing.T) {
	shared := pipeline.NewShared(fdb.New(16))
	workers, err := worker.Start(1, shared)
	if err != nil {
		t.Fatal(err)
	}
	defer workers.Stop()
	tap, far, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer socket.CloseAll([]*os.File{tap, far})
	config := Config{Workers: workers, Cache: new(atomic.Pointer[cache.Cache]), Background: new(sync.WaitGroup)}
	config.Cache.Store(&cache.Cache{})
	r, err := Open(config, shared.NewPort(0), netdev.Attachment{Tap: tap})
	if err != nil {
		t.Fatal(err)
	}
	defer config.Background.Wait()

	r.data.elastic = &elastic{}
	started, finish, done := make(chan struct{}), make(chan struct{}), make(chan struct{})
	defer close(finish)
	r.resize(func(*elastic) {
		close(started)
		<-finish
	})
	<-started
	config.Background.Go(func() {
		defer close(done)
		r.Filters.Tune(netdev.Tuning{OwnQdisc: true})
		c, stop, err := r.Filters.Capture()
		config.Background.Go(r.Close)
		if err != nil {
			t.Error(err)
			return
		}
		<-c.Ended
		stop()
	})
	select {
	case <-done:
	case <-time.After(5 * time.Second):
		t.Error("they wait for the resize")
	}
}
