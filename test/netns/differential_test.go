package netns

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/captures"
	"bridged/test/harness"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

func randomFrames(count int) [][]byte {
	random := rand.New(rand.NewPCG(4, 2))
	address := func(odd ...ether.Addr) ether.Addr {
		if random.IntN(4) == 0 {
			return odd[random.IntN(len(odd))]
		}
		return ether.Addr(random.Uint64()) & 0xfeff_ffff_ffff
	}
	frames := make([][]byte, count)
	for i := range frames {
		linkLocal := ether.BridgeGroup + 1 + ether.Addr(random.IntN(0x21))
		frame := address(0, ether.Broadcast, linkLocal, linkLocal, 0x0100_5e01_0203, 0x3333_0000_0001, 0x0200_0000_0000, 0x0300_0000_0000, stranger).Append(nil)
		frame = address(0, ether.Broadcast, 0x0100_0000_0001, 0x0200_0000_0000, stranger, stranger).Append(frame)
		for range []int{0, 0, 1, 1, 2, 3}[random.IntN(6)] {
			tci := []uint16{0, 0x0fff, uint16(random.Uint32()), uint16(random.Uint32())}[random.IntN(4)]
			frame = append(frame, []byte{0x81, 0x00, 0x88, 0xa8, 0x91, 0x00}[2*random.IntN(3):][:2]...)
			frame = append(frame, byte(tci>>8), byte(tci))
		}
		payload := make([]byte, []int{2 + random.IntN(50), 2 + random.IntN(1480), 1512 - len(frame)}[random.IntN(3)])
		for at := range payload {
			payload[at] = byte(random.Uint32())
		}
		kind := []uint16{uint16(len(payload)), 0x0800, 0x86dd, 0x0806, 0x88b5, 0xffff, 0}[random.IntN(7)]
		if len(payload) > 3 && kind == uint16(len(payload)) {
			copy(payload, []byte{0xaa, 0xaa, 0x03})
		}
		frames[i] = append(append(frame, byte(kind>>8), byte(kind)), payload...)
	}
	return frames
}

// kernelBridge builds one beside the network, and returns its two hosts.
func (r *rig) kernelBridge() (first, second *labhost.Host) {
	r.Helper()
	reference := try(testbed.Wire(r.Lab, topology.Mesh(1), testbed.Plan{})).In(r)
	first, second = reference.Bridges[0].Host, r.AddHost(reference.Bridges[0], "second")
	r.OK(reference.Start(testbed.Plan{Software: map[string]testbed.Software{"": switches.Kernel}, NoTree: true}))
	if reference.Bridges[0].Daemon != nil {
		r.Fatal("the reference is a daemon, not a kernel bridge")
	}
	return first, second
}

// sameAsTheKernel sends each frame through the kernel bridge and through three
// daemons. It leaves out the two differences that docs/switching.md gives.
func sameAsTheKernel(t *testing.T, frames [][]byte) {
	r := sharedRig(t, "ip")
	a, b := r.Line(3, testbed.Plan{})
	c, d := r.kernelBridge()
	frames = slices.DeleteFunc(frames, func(frame []byte) bool { return ether.Destination(frame) == ether.BridgeGroup })
	sent := map[ether.Addr]bool{}
	for _, frame := range frames {
		// A station is learned once for all VLANs by the kernel, and for each by us.
		sent[ether.Source(frame)] = true
	}
	frames = slices.DeleteFunc(frames, func(frame []byte) bool { return ether.Destination(frame).IsStation() && sent[ether.Destination(frame)] })
	var results [2][][]byte
	for i, pair := range [][2]*labhost.Host{{a, b}, {c, d}} {
		r.OK(pair[0].Greet(pair[1]))
		got := r.Record(pair[1].Interface, func(frame []byte) bool { return sent[ether.Source(frame)] })
		for batch := range slices.Chunk(frames, 50) {
			for _, frame := range batch {
				r.OK(pair[0].Send(frame))
			}
			r.Drain(pair[0], pair[1])
		}
		last := labhost.Probe{To: ether.Broadcast, From: ether.Source(frames[slices.IndexFunc(frames, func(f []byte) bool { return ether.Source(f).IsStation() })])}.Frame(0)
		r.OK(pair[0].Send(last))
		until(r, "the last frame", func() (int, bool) {
			return len(got.All()), slices.ContainsFunc(got.All(), func(frame []byte) bool { return bytes.Equal(frame, last) })
		})
		results[i] = got.All()
		slices.SortFunc(results[i], bytes.Compare) // priorities may overtake each other
	}
	if ours, kernels := results[0], results[1]; !slices.EqualFunc(ours, kernels, bytes.Equal) || len(ours) < 2 {
		at := 0
		for at < min(len(ours), len(kernels))-1 && bytes.Equal(ours[at], kernels[at]) {
			at++
		}
		t.Fatalf("%d frames came out, and %d of the kernel bridge; first difference: %.40x and %.40x", len(ours), len(kernels), ours[at], kernels[at])
	}
	t.Logf("%d frames went in and %d came out of both", len(frames), len(results[0])-1)
}

func TestRandomFramesComeOutAsFromTheKernelBridge(t *testing.T) {
	sameAsTheKernel(t, randomFrames(5000))
}

func TestCapturedFramesComeOutAsFromTheKernelBridge(t *testing.T) {
	files, err := captures.All()
	if err != nil {
		harness.Skip(t, "%v", err)
	}
	var frames [][]byte
	for _, file := range files {
		frames = append(frames, file.Frames...)
	}
	sameAsTheKernel(t, frames)
}
