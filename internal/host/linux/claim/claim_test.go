package claim

import (
	"errors"
	"runtime"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/cilium/ebpf/link"
	"github.com/safchain/ethtool"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/host/linux/census"
	"bridged/internal/host/linux/driver"
	"bridged/internal/host/linux/rtnl"
	"bridged/internal/host/linux/tc"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
	"bridged/internal/host/nic/nictest"
)

// bench is a veth in a network namespace of the test's own.
type bench struct {
	*testing.T
	tool  *driver.Ethtool
	index int
}

const name = "port0"

func newBench(t *testing.T) bench {
	runtime.LockOSThread() // the thread ends with the test, and its namespace too
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		t.Skipf("no network namespace: %v", err)
	}
	b := bench{T: t}
	b.ok(netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: name}, PeerName: "far"}))
	b.index = rtnl.IndexOf(name)
	socket, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_CLOEXEC, 0)
	b.ok(err)
	b.tool, err = driver.Open(socket)
	b.ok(err)
	t.Cleanup(func() {
		b.tool.Close()
		_ = unix.Close(socket)
	})
	return b
}

func (b bench) ok(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b bench) look() *nic.Interface {
	all, err := census.Take()
	b.ok(err)
	return all.ByIndex(b.index)
}

func (b bench) take() *claim {
	taken, err := Take(b.tool, b.look(), false)
	b.ok(err)
	return taken.(*claim)
}

func (b bench) maintain(c *claim) nic.Findings {
	found, err := c.Maintain(b.look(), false, netdev.CachePrograms{})
	b.ok(err)
	return found
}

func (b bench) setMTU(c *claim, mtu int) (isRestored bool) {
	isRestored, err := c.SetMTU(mtu)
	b.ok(err)
	return isRestored
}

func TestOnlyUndoingSomeonesChangeOfTheMTUIsARepair(t *testing.T) {
	b := newBench(t)
	c := b.take()
	defer c.Keep()
	for _, mtu := range []int{9000, 9000, 2000} {
		if b.setMTU(c, mtu) {
			t.Errorf("setting %d counts as a repair", mtu)
		}
	}
	b.ok(netlink.LinkSetMTU(rtnl.Link(b.index), 1400))
	if !b.setMTU(c, 2000) || b.look().MTU != 2000 {
		t.Error("the change is not undone, or not reported")
	}
	if b.setMTU(c, 0) || b.look().MTU != 1500 {
		t.Errorf("without the setting the MTU is %d", b.look().MTU)
	}
}

func (b bench) hasOffload(feature string) bool {
	handle, err := ethtool.NewEthtool()
	b.ok(err)
	defer handle.Close()
	features, err := handle.Features(name)
	b.ok(err)
	return features[feature]
}

// A veth stands in for the driver.
func TestChecksumOffloadIsOffWhileALongHeaderIsOurs(t *testing.T) {
	const checksums = "tx-checksum-ip-generic"
	b := newBench(t)
	c := b.take()
	if b.maintain(c).RefusesSuperFrames || !b.hasOffload(checksums) {
		t.Error("an ordinary driver has lost its offloads")
	}
	c.driver.Name = "thunderbolt-net"
	if !b.maintain(c).RefusesSuperFrames || b.hasOffload(checksums) {
		t.Error("the driver is left to finish frames")
	}
	b.ok(c.Release(false))
	if !b.hasOffload(checksums) {
		t.Error("the offload has not come back")
	}
}

func (b bench) filters() []tc.Listed {
	listed, err := tc.Interface(b.index).List()
	b.ok(err)
	return listed
}

func TestAKeptInterfaceIsGivenBackAsTheFirstDaemonFoundIt(t *testing.T) {
	b := newBench(t)
	first := b.take()
	b.setMTU(first, 9000)
	if _, err := Cleanup(b.tool, b.look(), false); !errors.Is(err, nic.ErrTaken) {
		t.Errorf("cleaning up after a running daemon: %v", err)
	}
	first.Keep()
	second := b.take()
	b.setMTU(second, 2000)
	second.Keep()
	if i := b.look(); !i.IsUp || i.MTU != 2000 || len(b.filters()) != 2 {
		t.Fatalf("it is kept as %+v, with %v", i, b.filters())
	}
	for _, want := range []bool{true, false} {
		if cleaned, err := Cleanup(b.tool, b.look(), false); cleaned != want || err != nil {
			t.Errorf("there was something to clean up: %v, %v; want %v", cleaned, err, want)
		}
	}
	if i := b.look(); i.IsUp || i.MTU != 1500 || i.Qdiscs.HasClsact {
		t.Errorf("it is given back as %+v", i)
	}
}

func TestAnAdminsIngressQdiscGetsHalfAFenceAndIsLeftWithout(t *testing.T) {
	b := newBench(t)
	b.ok(netlink.QdiscAdd(&netlink.Ingress{QdiscAttrs: netlink.QdiscAttrs{LinkIndex: b.index, Parent: netlink.HANDLE_INGRESS}}))
	b.take().Keep()
	c := b.take()
	if b.maintain(c).Exposed == nil || len(b.filters()) == 0 {
		t.Error("it has no half fence, or does not say so")
	}
	b.ok(c.Release(false))
	if !b.look().Qdiscs.HasIngress || len(b.filters()) > 0 {
		t.Errorf("it is given back with %+v and %v", b.look().Qdiscs, b.filters())
	}
}

func TestAnIngressQdiscThatHasReplacedTheDaemonsClsactStays(t *testing.T) {
	for _, isNoticed := range []bool{false, true} {
		b := newBench(t)
		c := b.take()
		ingress := &netlink.Ingress{QdiscAttrs: netlink.QdiscAttrs{LinkIndex: b.index, Parent: netlink.HANDLE_INGRESS}}
		b.ok(netlink.QdiscDel(ingress)) // which takes either kind
		b.ok(netlink.QdiscAdd(ingress))
		if isNoticed {
			b.maintain(c)
		}
		b.ok(c.Release(false))
		if !b.look().Qdiscs.HasIngress || len(b.filters()) > 0 {
			t.Errorf("noticed: %v; it is given back with %+v and %v", isNoticed, b.look().Qdiscs, b.filters())
		}
	}
}

// A daemon that cannot load programs must still see those that take frames before its fence.
func TestAnAdminsTCXProgramIsSeenWithOnlyCapNetAdmin(t *testing.T) {
	b := newBench(t)
	c := b.take()
	defer c.Keep()
	b.maintain(c)
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.SchedCLS, Instructions: asm.Instructions{asm.Mov.Imm(asm.R0, -1), asm.Return()}})
	if err != nil {
		t.Skipf("no BPF: %v", err)
	}
	defer program.Close()
	attached, err := link.AttachRawLink(link.RawLinkOptions{Target: b.index, Program: program, Attach: ebpf.AttachTCXIngress})
	if err != nil {
		t.Skipf("no TCX: %v", err)
	}
	defer attached.Close()

	ofThisThread := [2]unix.CapUserData{{Effective: 1 << unix.CAP_NET_ADMIN, Permitted: 1 << unix.CAP_NET_ADMIN}}
	b.ok(unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &ofThisThread[0]))
	if !c.HasDrifted(b.look()) {
		t.Error("the program is not noticed")
	}
	if found := b.maintain(c); !found.Preempted || !found.IngressFiltered || found.Tuning.Filtered || c.HasDrifted(b.look()) {
		t.Errorf("it finds %+v", found)
	}
}

func TestCachedFramesLeaveOnlyWhereTheyKeepTheirPriority(t *testing.T) {
	card, veth, tunnel := nictest.NIC("eth1"), nictest.Veth("veth1"), nic.Interface{Type: "vxlan"}
	for _, test := range []struct {
		on       *nic.Interface
		tuning   netdev.Tuning
		mayLeave bool
	}{
		{&card, netdev.Tuning{HasQdisc: true}, true},
		{&card, netdev.Tuning{}, false},
		{&card, netdev.Tuning{HasQdisc: true, AdminQdisc: true}, false},
		{&veth, netdev.Tuning{}, true},
		{&veth, netdev.Tuning{Filtered: true}, false},
		{&tunnel, netdev.Tuning{HasQdisc: true}, false},
	} {
		if reason := whyNotLeaving(test.on, test.tuning); (reason == "") != test.mayLeave {
			t.Errorf("%s with %+v: %q", test.on.Type, test.tuning, reason)
		}
	}
}

// closedProgram is one that the kernel refuses.
type closedProgram struct{}

func (closedProgram) FD() int { return -1 }

// A veth stands in for the NIC. Each attempt fails with an error of its own.
func TestARefusedQdiscIsOnlyTriedAgainOnRequest(t *testing.T) {
	b := newBench(t)
	c := b.take()
	defer c.Keep()
	card := nictest.NIC(name)
	tuning := netdev.Tuning{HasQdisc: true, Caching: netdev.Caching{IsOn: true}}
	refusal := func() error {
		if isThere, reason := c.keepQdisc(&card, tuning, closedProgram{}); isThere || reason == "" || b.look().Qdiscs.IsOwn {
			t.Fatalf("it is there: %v, %q", isThere, reason)
		}
		return c.qdiscErr
	}
	first := refusal()
	if first == nil || !errors.Is(refusal(), first) {
		t.Errorf("it is tried again after %v", first)
	}
	c.RetryQdisc()
	if errors.Is(refusal(), first) {
		t.Error("it is not tried again on request")
	}
}
