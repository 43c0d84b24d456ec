package transmit

import (
	"bytes"
	"math"
	"testing"

	"golang.org/x/sys/unix"

	"bridged/dataplane/fallback"
	"bridged/dataplane/internal/socket"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// pair returns two connected sockets, which stand in for a packet socket and the wire.
func pair(t *testing.T) (near, far socket.FD) {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		t.Fatal(err)
	}
	near, far = socket.FD(fds[0]), socket.FD(fds[1])
	t.Cleanup(func() { socket.CloseAll([]socket.FD{near, far}) })
	return near, far
}

// drain returns the records that have arrived.
func drain(fd socket.FD) (records [][]byte) {
	for {
		record := make([]byte, 4096)
		n, err := unix.Read(int(fd), record)
		if err != nil {
			return records
		}
		records = append(records, record[:n])
	}
}

// missingNIC has the three sockets that every NIC has, and can open no other.
func missingNIC(t *testing.T, tuning netdev.Tuning) (n *NIC, bypassed, queued socket.FD) {
	fallbacks := &fallback.Set{}
	n = &NIC{bands: bandSockets{index: math.MaxInt32, fallbacks: fallbacks}, tagged: tagRing{index: math.MaxInt32, fallbacks: fallbacks}}
	n.Control, _ = pair(t)
	n.bypass.FD, bypassed = pair(t)
	n.queued.FD, queued = pair(t)
	n.Tune(tuning)
	return n, bypassed, queued
}

var (
	bestEffort = Class{Band: netdev.BandOf(0)}
	superFrame = wire.Offload{NeedsChecksum: true, Segmentation: wire.SegmentTCP4, SegmentSize: 1448, ChecksumStart: 34, ChecksumOffset: 16}
)

func batchOf(state wire.Offload) *Batch {
	batch := NewBatch()
	batch.Add(0, make([]byte, 60), state, bestEffort)
	return batch
}

func TestAFrameOfAnySizeLeavesInOnePieceBehindItsOffloadHeader(t *testing.T) {
	tap, far := pair(t)
	batch := NewBatch()
	for size := headSize - 30; size < headSize+10; size++ {
		frame := append([]byte("start"), bytes.Repeat([]byte{byte(size)}, size)...)
		batch.Reset()
		batch.Add(copy(batch.Start(), frame[:5]), frame[5:], superFrame, bestEffort)
		if sent, refusal := TAP(tap).Transmit(batch, 0); sent != 1 {
			t.Fatalf("refusal %d", refusal)
		}
		if record := drain(far)[0]; !bytes.Equal(record[socket.VnetLen:], frame) || socket.ReadVnet(record) != superFrame {
			t.Fatalf("a frame of %d bytes has changed", len(frame))
		}
	}
}

func TestOneSendHasOnePriority(t *testing.T) {
	batch := NewBatch()
	other := Class{Band: bestEffort.Band, Source: forward.Source{Slot: 1}}
	for _, class := range []Class{bestEffort, bestEffort, other, {Band: netdev.BandOf(5), PCP: 5}} {
		batch.Add(0, make([]byte, 60), wire.Offload{}, class)
	}
	_, plain := batch.run(0, false)
	_, own := batch.run(0, true)
	if plain != 3 || own != 2 {
		t.Errorf("a send ends at %d, and with the daemon's qdisc, where sources count too, at %d", plain, own)
	}
}

func TestFramesFollowASuperFrameThroughTheQdiscUntilItHasLeft(t *testing.T) {
	n, bypassed, queued := missingNIC(t, netdev.Tuning{HasQdisc: true})
	n.Transmit(batchOf(superFrame), 0)
	n.Transmit(batchOf(wire.Offload{}), 0)
	if frames := len(drain(queued)); frames != 2 {
		t.Errorf("%d frames took the qdisc", frames)
	}
	n.Transmit(batchOf(wire.Offload{}), 0)
	if len(drain(bypassed)) != 1 {
		t.Error("the next frame did not bypass it")
	}
}

func TestNoFrameBypassesWhatAnAdminHasSetUp(t *testing.T) {
	for _, tuning := range []netdev.Tuning{{HasQdisc: true, AdminQdisc: true}, {Filtered: true}, {HasQdisc: true, MultiQueue: true}, {HasQdisc: true, OwnQdisc: true}} {
		n, _, queued := missingNIC(t, tuning)
		n.Transmit(batchOf(wire.Offload{}), 0)
		if len(drain(queued)) != 1 {
			t.Errorf("with %+v it went another way", tuning)
		}
	}
}

func TestWhatAnErrorMeansDependsOnTheQdisc(t *testing.T) {
	for _, test := range []struct {
		tuning netdev.Tuning
		errno  unix.Errno
		want   Refusal
	}{
		{netdev.Tuning{}, unix.ENOBUFS, Failed},
		{netdev.Tuning{HasQdisc: true}, unix.ENOBUFS, QdiscFull},
		{netdev.Tuning{HasQdisc: true, Filtered: true}, unix.ENOBUFS, Filtered},
		{netdev.Tuning{HasQdisc: true, OwnQdisc: true}, unix.ENOBUFS, Overflow},
		{netdev.Tuning{HasQdisc: true, OwnQdisc: true}, unix.EAGAIN, BandBusy},
		{netdev.Tuning{HasQdisc: true}, unix.EAGAIN, Busy},
		{netdev.Tuning{}, unix.EMSGSIZE, TooBig},
		{netdev.Tuning{}, unix.EINVAL, BadOffload},
		{netdev.Tuning{}, unix.ENETDOWN, Failed},
	} {
		if got := explain(&test.tuning, test.errno); got != test.want {
			t.Errorf("%+v gives %d", test, got)
		}
	}
}

func TestUpToTwoTagsDoNotCountAgainstTheMTU(t *testing.T) {
	for _, test := range []struct {
		tags, beyond int
		fits         bool
	}{{0, 0, false}, {1, 4, true}, {1, 5, false}, {2, 8, true}, {3, 8, true}, {3, 12, false}} {
		frame := make([]byte, ether.HeaderLen+1500+test.beyond)
		copy(frame[ether.TypeOffset:], bytes.Repeat([]byte{0x88, 0xa8, 0, 1}, test.tags))
		if m := NewBatch().Add(0, frame, wire.Offload{}, bestEffort); m.fitsTagRing(1500) != test.fits {
			t.Errorf("%+v does not hold", test)
		}
	}
}

func TestASocketThatCannotOpenForSendingIsNamed(t *testing.T) {
	n, _, _ := missingNIC(t, netdev.Tuning{})
	n.bands.of(netdev.ReservedBand)
	n.tagged.mu.Lock()
	n.tagged.openAndUnlock()
	if causes := n.bands.fallbacks.Causes(); causes[fallback.SharedSendBuffer] == nil || causes[fallback.NoTagRing] == nil {
		t.Errorf("the causes are %v", causes)
	}
}
