package netns

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/host/linux/tap"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/traffic"
)

// tapEnd is a guest's end of a TAP device with an MTU of 1500.
type tapEnd struct {
	*rig
	file    *os.File
	address ether.Addr
}

const offloadHeaderLen = 10

// addTapEnd makes a port of a bridge whose settings take the name.
func (r *rig) addTapEnd(b *labnet.Bridge, name string, address ether.Addr) *tapEnd {
	r.Helper()
	harness.NeedTun(r.T)
	end := &tapEnd{rig: r, address: address}
	r.OK(b.Box.Do(func() (err error) {
		end.file, _, err = tap.Create(name, address+0x100)
		return err
	}))
	r.Cleanup(func() { _ = end.file.Close() })
	r.OK(unix.SetNonblock(int(end.file.Fd()), true))
	r.WaitPort(b.Daemon, name, api.KindAccess, api.StateForwarding)
	return end
}

func (e *tapEnd) send(frame []byte) {
	e.Helper()
	try(unix.Write(int(e.file.Fd()), slices.Concat(make([]byte, offloadHeaderLen), frame))).In(e)
}

// await reads up to the next frame of a kind.
func (e *tapEnd) await(what string, is func(frame []byte) bool) []byte {
	e.Helper()
	return until(e.rig, what, func() ([]byte, bool) {
		for room := make([]byte, 1<<16); ; {
			n, err := unix.Read(int(e.file.Fd()), room)
			if err != nil {
				return nil, false
			}
			if frame := room[offloadHeaderLen:n]; is(frame) {
				return frame, true
			}
		}
	})
}

func withAndWithoutCache(t *testing.T, test func(r *rig, settings string, isCached bool)) {
	t.Parallel()
	for _, isCached := range []bool{true, false} {
		t.Run(fmt.Sprint("cached ", isCached), func(t *testing.T) {
			settings := "[forwarding]\nkernel_cache = false\n"
			if isCached {
				settings = ""
			}
			r := sharedRig(t)
			test(r, settings, isCached && !r.WithoutCache)
		})
	}
}

func TestFullFramesBehindTwoTagsPassBetweenGuests(t *testing.T) {
	withAndWithoutCache(t, func(r *rig, settings string, isCached bool) {
		r.Launch(topology.Mesh(2), harness.Settings(settings+harness.EdgePort("vnet*", "")))
		from := r.addTapEnd(r.Bridges[0], "vnet0", stranger)
		for i, b := range r.Bridges {
			to := r.addTapEnd(b, "vnet1", stranger+2+ether.Addr(i))
			for _, tags := range [][]uint32{{0x88a8_0064}, {0x88a8_0064, 0x8100_0007}, {0x8100_0064, 0x8100_0007}} {
				greeting := labhost.Probe{To: ether.Broadcast, From: to.address, Tags: tags}.Frame(0)
				to.send(greeting)
				from.await("a greeting", func(frame []byte) bool { return bytes.Equal(frame, greeting) })
				cross := func(count int) {
					// Short ones in between must not overtake. There are more than the ring for long ones has slots.
					var frames [][]byte
					for n := range count {
						frames = append(frames, sized(to.address, ether.HeaderLen+len(tags)*ether.TagLen+1500-n%2*n, tags...))
						from.send(frames[n])
					}
					for n, want := range frames {
						if got := to.await(fmt.Sprintf("frame %d with the tags %x", n, tags), harness.From(stranger)); !bytes.Equal(got, want) {
							r.Fatalf("frame %d with the tags %x has %d bytes, and came with %d", n, tags, len(want), len(got))
						}
					}
				}
				cross(1)
				cross(60)
				if isCached && i == 0 {
					r.BecomesCached(func() { cross(60) }, b)
				}
			}
			from.send(sized(to.address, ether.HeaderLen+2*ether.TagLen+1501, 0x88a8_0064, 0x8100_0007))
			r.WaitDrops(b.Daemon, "vnet1", "too_big", 1)
		}
	})
}

// shortest is the length of a frame with the priority 0 on a device that showPriorities has changed.
const shortest = 40

// showPriorities has the device read the lowest three bits of each buffer's priority, as i40e does, and cut the frame to show them.
func (e *tapEnd) showPriorities() {
	e.Helper()
	const priorityField = 32
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.SocketFilter, Instructions: asm.Instructions{
		asm.LoadMem(asm.R0, asm.R1, priorityField, asm.Word),
		asm.And.Imm(asm.R0, 7),
		asm.Add.Imm(asm.R0, shortest),
		asm.Return(),
	}})
	if err != nil {
		harness.Skip(e.T, "no eBPF: %v", err)
	}
	defer program.Close()
	e.OK(unix.IoctlSetPointerInt(int(e.file.Fd()), unix.TUNSETFILTEREBPF, program.FD()))
}

func TestADriverFindsTheFramesPCPInItsPriority(t *testing.T) {
	withAndWithoutCache(t, func(r *rig, settings string, isCached bool) {
		r.Launch(topology.Mesh(1), harness.Settings(settings+harness.EdgePort("vnet*", "")))
		b := r.Bridges[0]
		driver := r.addTapEnd(b, "vnet0", stranger)
		driver.showPriorities()
		bpdu := driver.await("a BPDU", func(frame []byte) bool {
			return len(frame) < 60-ether.TagLen && ether.Destination(frame) == ether.BridgeGroup
		})
		if len(bpdu) != shortest+7 {
			r.Errorf("a BPDU has the priority %d", len(bpdu)-shortest)
		}
		driver.send(labhost.Probe{To: ether.Broadcast, From: stranger, Tags: []uint32{labhost.Tag(0, 9)}}.Frame(0))
		everyPCP := func() {
			for pcp := range ether.PCP(ether.Priorities) {
				r.OK(b.Host.Send(b.Host.Probe(stranger, labhost.Tag(pcp, 9)).Frame(0)))
			}
			for range ether.Priorities {
				frame := driver.await("a probe", func(frame []byte) bool { return ether.Destination(frame) == stranger })
				// A tag that the kernel keeps beside the frame is put in after the cut.
				if tci, _ := ether.OuterTCI(frame); !slices.Contains([]int{shortest, shortest + ether.TagLen}, len(frame)-int(tci.PCP())) {
					r.Fatalf("a frame of PCP %d was cut to %d bytes", tci.PCP(), len(frame))
				}
			}
		}
		everyPCP()
		if isCached {
			r.BecomesCached(everyPCP, b)
		}
	})
}

func TestAGuestThatDoesNotReadCostsTheOthersNothing(t *testing.T) {
	withAndWithoutCache(t, func(r *rig, settings string, _ bool) {
		a, b := r.Line(1, harness.Settings(settings+harness.EdgePort("vnet*", "")))
		stalled := r.addTapEnd(r.Bridges[0], "vnet0", stranger)
		stalled.send(labhost.Probe{To: ether.Broadcast, From: stranger}.Frame(0))
		r.OK(a.Greet(b))
		stream := r.Stream(a, b, a.Probe(ether.Broadcast))
		try(traffic.Blast(a.Interface, harness.Bulk{To: stranger, From: a.Address}.Frames(), 5000, time.Second)).In(r)
		r.OK(stream.Flowing(20))
		if result := stream.Stop(); result.Lost > 0 {
			r.Error(result)
		}
		if device := try(netconf.Counters(r.Bridges[0].Box.Interface("vnet0"))).In(r); device.TxPackets > 2000 {
			r.Errorf("the guest took %d frames, and so was not stalled", device.TxPackets)
		}
	})
}
