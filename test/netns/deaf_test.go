package netns

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
	"unsafe"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/inet"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
	"bridged/test/lab/testbed"
)

func TestAFalseOffloadHeaderMakesAPortDeafOnlyOnce(t *testing.T) {
	g := newRig(t).addGuest(1)
	// It looks like TCP, so it goes to the ring, which cannot describe UFO.
	lie := func() {
		g.OK(g.write(offloadHeader{NeedsChecksum: true, Kind: kindUFO, SegmentSize: 1480, ChecksumStart: transportStart, ChecksumOffset: 6}, g.packet(inet.TCP, make([]byte, 4000))))
	}
	start := time.Now()
	lie()
	g.WaitNote(g.daemon, "vnet0 went deaf and was opened again: a frame stopped its receive ring")
	g.reachPeer()
	if took := time.Since(start); took > time.Second {
		t.Errorf("that took %v", took)
	}
	for range 10 {
		lie()
	}
	g.WaitDrops(g.daemon, guestPort, "offload", 10)
	g.sendUFO()()
	if port := g.Port(g.daemon, guestPort); port.Reopens != 1 || port.Drops["deaf"] == 0 || port.Drops["ring_full"] > 0 {
		t.Errorf("the port was opened again %d times, and has dropped %v", port.Reopens, port.Drops)
	}
	_, metrics := g.fetch(g.Bridges[0].Box, "/metrics")
	g.Contains(metrics, `bridged_port_reopens_total{port="vnet0"} 1`)

	g.WaitNote(g.daemon, "without its ring")
	try(g.daemon.Command("reload")).In(g)
	lie()
	g.WaitNote(g.daemon, "(2 so far)")
}

// finisherOf returns the name of a port's helper device.
func (r *rig) finisherOf(port lab.Interface) string {
	return fmt.Sprint("bridged-", try(port.Link()).In(r).Attrs().Index)
}

// blindSockets puts a filter that drops everything on the sockets with which a daemon hears a port.
func (r *rig) blindSockets(d *lab.Daemon, port lab.Interface) {
	process := try(unix.PidfdOpen(d.PID(), 0)).In(r)
	defer unix.Close(process)
	index := try(port.Link()).In(r).Attrs().Index
	for _, entry := range try(os.ReadDir(fmt.Sprintf("/proc/%d/fd", d.PID()))).In(r) {
		fd, err := unix.PidfdGetfd(process, try(strconv.Atoi(entry.Name())).In(r), 0)
		if errors.Is(err, unix.EPERM) {
			harness.Skip(r.T, "this system lets no test reach into its own daemon")
		} else if err != nil {
			continue // closed meanwhile
		}
		address, _ := unix.Getsockname(fd)
		hasHeaders, _ := unix.GetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_VNET_HDR)
		if bound, ok := address.(*unix.SockaddrLinklayer); ok && bound.Ifindex == index && hasHeaders != 0 {
			r.OK(unix.SetsockoptSockFprog(fd, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: 1, Filter: &unix.SockFilter{Code: unix.BPF_RET}}))
		}
		r.OK(unix.Close(fd))
	}
}

func TestADeafPortIsOpenedAgain(t *testing.T) {
	for note, deafen := range map[string]func(*rig, *lab.Daemon, lab.Interface){
		"helper device was deleted": func(r *rig, _ *lab.Daemon, port lab.Interface) {
			r.OK(netconf.Delete(port.Box.Interface(r.finisherOf(port))))
		},
		"deleted or taken down": func(r *rig, _ *lab.Daemon, port lab.Interface) {
			r.OK(port.Box.Interface(r.finisherOf(port)).SetUp(false))
		},
		"one of its tc filters was removed": func(r *rig, _ *lab.Daemon, port lab.Interface) {
			r.OK(netconf.TC(port.Box, "filter del dev host ingress prio 9"))
		},
		"counted frames that never arrived": (*rig).blindSockets,
		"left this namespace and come back": func(r *rig, d *lab.Daemon, port lab.Interface) {
			away := try(r.Namespace("away")).In(r)
			r.OK(procs.Freeze(d.Process))
			r.OK(netconf.IP(port.Box, "link set host netns "+away.Path()), netconf.IP(away, "link set host netns "+port.Box.Path()))
			d.Signal(syscall.SIGCONT)
		},
	} {
		t.Run(note, func(t *testing.T) {
			r := newRig(t, "ip", "tc")
			harness.NeedTun(t)
			a, b := r.Line(1, testbed.Plan{})
			d := r.Bridges[0].Daemon
			stream := try(a.Stream(b, a.Probe(b.Address), 10*time.Millisecond)).In(r)
			r.OK(stream.Flowing(5))
			deafen(r, d, r.Bridges[0].Box.Interface(labnet.HostPort))
			start := time.Now()
			r.WaitNote(d, note)
			took := time.Since(start)
			r.OK(stream.Flowing(5))
			r.finisherWorks(a, b)
			r.Segmented(a.Box, b.Box, b.IPv4, 1000, 5)
			result, port := stream.Stop(), r.Port(d, labnet.HostPort)
			if took > time.Second || result.Duplicates > 0 || port.Reopens != 1 {
				t.Errorf("noticed after %v and opened again %d times; %v", took, port.Reopens, result)
			}
			if deaf := int(port.Drops["deaf"]); strings.Contains(note, "counted") && (deaf == 0 || deaf > result.Lost+10) {
				t.Errorf("%d frames were counted as unheard; %v", deaf, result)
			}
		})
	}
}

// loadVerdict loads an eBPF program that gives the same answer for every frame.
func (r *rig) loadVerdict(kind uint32, verdict uint64) int {
	const moveToResult, exit = 0xb7, 0x95
	code, licence := []uint64{verdict<<32 | moveToResult, exit}, []byte("Apache-2.0\x00")
	request := struct {
		kind, count   uint32
		code, licence unsafe.Pointer
	}{kind, uint32(len(code)), unsafe.Pointer(&code[0]), unsafe.Pointer(&licence[0])}
	fd, _, errno := unix.Syscall(unix.SYS_BPF, unix.BPF_PROG_LOAD, uintptr(unsafe.Pointer(&request)), unsafe.Sizeof(request))
	if errno != 0 {
		harness.Skip(r.T, "no eBPF: %v", errno)
	}
	r.Cleanup(func() { _ = unix.Close(int(fd)) })
	return int(fd)
}

func TestAPortThatXDPKeepsDeafIsNamed(t *testing.T) {
	const dropAll = 1
	r := sharedRig(t)
	a, b := r.Line(1, testbed.Plan{})
	port := r.Bridges[0].Box.Interface(labnet.HostPort)
	link, program := try(port.Link()).In(r), r.loadVerdict(unix.BPF_PROG_TYPE_XDP, dropAll)
	try(a.Stream(b, a.Probe(b.Address), 10*time.Millisecond)).In(r)
	r.OK(port.Box.Do(func() error { return netlink.LinkSetXdpFdWithFlags(link, program, unix.XDP_FLAGS_SKB_MODE) }))
	r.WaitNote(r.Bridges[0].Daemon, "its XDP program keeps all frames")
	r.WaitDrops(r.Bridges[0].Daemon, labnet.HostPort, "deaf", 100)
}

// A TCX program runs before all filters, and no event tells of it.
func TestATCXProgramStarvesNoPort(t *testing.T) {
	const accept = 0
	r := sharedRig(t)
	a, b := r.Line(1, testbed.Plan{})
	port := r.Bridges[0].Box.Interface(labnet.HostPort)
	request := struct{ index, program, hook uint32 }{uint32(try(port.Link()).In(r).Attrs().Index), uint32(r.loadVerdict(unix.BPF_PROG_TYPE_SCHED_CLS, accept)), unix.BPF_TCX_INGRESS}
	var errno unix.Errno
	r.OK(port.Box.Do(func() error {
		_, _, errno = unix.Syscall(unix.SYS_BPF, unix.BPF_PROG_ATTACH, uintptr(unsafe.Pointer(&request)), unsafe.Sizeof(request))
		return nil
	}))
	if errno != 0 {
		harness.Skip(t, "no TCX, which needs Linux 6.6: %v", errno)
	}
	r.WaitNote(r.Bridges[0].Daemon, "host has tc filters on its ingress")
	r.finisherWorks(a, b)
}

func TestAnOverloadedPortIsNotDeaf(t *testing.T) {
	r := newRig(t)
	a, b := r.Line(1, testbed.Plan{})
	d := r.Bridges[0].Daemon
	const sent = 3000
	var dropped uint64
	for _, frame := range [][]byte{sized(b.Address, 60), divertedFrame(a, b)} {
		r.OK(a.Greet(b))
		r.OK(procs.Freeze(d.Process))
		for range sent {
			r.OK(a.Send(frame))
		}
		d.Signal(syscall.SIGCONT)
		r.WaitDrops(d, labnet.HostPort, "ring_full", dropped+500)
		dropped = r.Port(d, labnet.HostPort).Drops["ring_full"]
	}
	r.OK(a.Greet(b))
	r.neverDeaf(d, labnet.HostPort)
}
