package socket

import (
	"bytes"
	"testing"

	"golang.org/x/sys/unix"
	"pgregory.net/rapid"

	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

func TestAnOffloadHeaderReadsAsItWasWritten(t *testing.T) {
	for _, offload := range []wire.Offload{
		{},
		{NeedsChecksum: true, ChecksumStart: 34, ChecksumOffset: 6},
		{NeedsChecksum: true, ChecksumStart: 38, ChecksumOffset: 16, Segmentation: wire.SegmentTCP4, SegmentSize: 1448},
	} {
		header := bytes.Repeat([]byte{0xff}, VnetLen)
		PutVnet(header, offload, 3000)
		if got := ReadVnet(header); got != offload {
			t.Errorf("%+v became %+v", offload, got)
		}
	}
}

func TestATagGoesBackBehindTheAddresses(t *testing.T) {
	frame := append(ether.AppendHeader(nil, 2, 4, ether.TypeIPv4), 0x45)
	room := func() []byte { return append(make([]byte, ether.TagLen), frame...) }
	want := append(ether.AppendHeader(nil, 2, 4, ether.TypeSTag), 0xa0, 7, 8, 0, 0x45)
	tag := Tag{status: unix.TP_STATUS_VLAN_VALID, kind: uint16(ether.TypeSTag), control: 0xa007}
	if got := tag.Restore(room()); !bytes.Equal(got, want) {
		t.Errorf("with a tag it is %x", got)
	}
	if got := (Tag{}).Restore(room()); !bytes.Equal(got, frame) {
		t.Errorf("without one it is %x", got)
	}
}

// fakeKernel fills a ring in ordinary memory. It finds the slots as the kernel does, by their number.
type fakeKernel struct {
	*ring
	filled uint32
}

func newFakeKernel() *fakeKernel {
	g := geometry{slotSize: 27 * cacheLine, blocks: 8}
	return &fakeKernel{ring: &ring{geometry: g, memory: make([]byte, g.blocks*BlockSize)}}
}

// fill returns nil if the ring is full.
func (k *fakeKernel) fill(first byte) *unix.Tpacket2Hdr {
	const frameAt = 2 * cacheLine
	perBlock := BlockSize / k.slotSize
	number := k.filled % (perBlock * k.blocks)
	header, slot := k.slot(number/perBlock*BlockSize + number%perBlock*k.slotSize)
	if header.Status != unix.TP_STATUS_KERNEL {
		return nil
	}
	*header = unix.Tpacket2Hdr{Status: unix.TP_STATUS_USER, Mac: frameAt, Len: 60, Snaplen: 60}
	slot[frameAt] = first
	k.filled++
	return header
}

func TestARingGivesEachFrameOnceAndInOrder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		kernel := newFakeKernel()
		r := &Reader{ring: kernel.ring}
		var read uint32
		for _, burst := range rapid.SliceOfN(rapid.IntRange(0, 3*BatchSize), 20, 20).Draw(t, "bursts") {
			for range burst {
				kernel.fill(byte(kernel.filled))
			}
			ready := r.Ready()
			if ready != min(int(kernel.filled-read), BatchSize) {
				t.Fatalf("%d are ready of %d", ready, kernel.filled-read)
			}
			for range ready {
				if record, _, _ := r.Read(nil); len(record) != VnetLen+60 || record[VnetLen] != byte(read) {
					t.Fatalf("frame %d is %x", read, record)
				}
				read++
			}
			if ready > 0 {
				r.Release()
			}
		}
	})
}

func TestARingKnowsHowFullItIs(t *testing.T) {
	kernel := newFakeKernel()
	r := &Reader{ring: kernel.ring}
	for range BlockSize/kernel.slotSize*4 + 1 {
		kernel.fill(0)
	}
	if !r.IsFilled(4) || r.IsFilled(5) {
		t.Error("four blocks of eight and one frame are not just over half")
	}
}

func TestAFrameThatWasCutShortIsLost(t *testing.T) {
	kernel := newFakeKernel()
	kernel.fill(0).Len = 9000
	if record, _, loss := (&Reader{ring: kernel.ring}).Read(nil); record != nil || loss != forward.RingFull {
		t.Errorf("%d bytes were read, and the loss is %v", len(record), loss)
	}
}

func TestFramesFromASocketStayApartUntilTheScratchIsReset(t *testing.T) {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer CloseAll([]FD{FD(ends[0]), FD(ends[1])})
	r, scratch := Plain(FD(ends[0])), NewScratch()
	var records [][]byte
	for !scratch.IsFull() {
		if _, err := unix.Write(ends[1], bytes.Repeat([]byte{byte(len(records))}, 30_000)); err != nil {
			t.Fatal(err)
		}
		record, _, _ := r.Read(&scratch)
		records = append(records, record)
	}
	for i, record := range records {
		if bytes.Count(record, []byte{byte(i)}) != 30_000 {
			t.Errorf("frame %d was overwritten", i)
		}
	}
	scratch.Reset()
	if record, _, loss := r.Read(&scratch); record != nil || loss != forward.NoDrop {
		t.Errorf("an empty socket gave %d bytes, and the loss %v", len(record), loss)
	}
}
