package tap

import (
	"errors"
	"runtime"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"bridged/internal/host/linux/rtnl"
	"bridged/internal/host/nic"
)

func enterNamespace(t *testing.T) {
	runtime.LockOSThread() // the thread ends with the test, and its namespace too
	if err := errors.Join(unix.Unshare(unix.CLONE_NEWNET), unix.Access("/dev/net/tun", unix.R_OK|unix.W_OK)); err != nil {
		t.Skipf("no network namespace with TAP devices: %v", err)
	}
}

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestClosingFinishersSparesAnInterfaceThatHasGotTheIndexOfOne(t *testing.T) {
	enterNamespace(t)
	var finishers []nic.Finisher
	for port := range 3 {
		f, err := NewFinisher(port, 2)
		ok(t, err)
		finishers = append(finishers, f)
	}
	reused := finishers[0].Index()
	ok(t, netlink.LinkDel(rtnl.Link(reused)))
	if finishers[0].Works() || !finishers[1].Works() {
		t.Error("just the deleted one should have stopped working")
	}
	ok(t, netlink.LinkAdd(&netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "other", Index: reused}}))
	CloseFinishers(finishers)
	if left, _ := rtnl.List(); rtnl.IndexOf("other") != reused || rtnl.IndexOf("bridged-1") != 0 || rtnl.IndexOf("bridged-2") != 0 {
		t.Errorf("%d interfaces are left, and the other one has the index %d", len(left), rtnl.IndexOf("other"))
	}
}

func TestOnlyAHeldDescriptorKeepsTheLocalPortsCarrier(t *testing.T) {
	enterNamespace(t)
	const address = 0x0200_0000_0001
	made, err := OpenLocalPort("br0", address, nil)
	ok(t, err)
	ok(t, errors.Join(made.Persist(), made.SetCarrier(true)))
	made.Release()

	held, err := OpenLocalPort("br0", address, made.File())
	ok(t, err)
	if made.IsAdopted() || !held.IsAdopted() || !held.HadCarrier() || held.File() != made.File() {
		t.Errorf("it is made as %+v, and then held as %+v", made, held)
	}
	held.Release()
	ok(t, held.File().Close())

	reopened, err := OpenLocalPort("br0", address, nil)
	ok(t, err)
	defer reopened.File().Close()
	defer reopened.Release()
	if !reopened.IsAdopted() || reopened.HadCarrier() || reopened.Index() != made.Index() {
		t.Errorf("it is opened again as %+v", reopened)
	}
	for _, want := range []bool{true, false} {
		if isChanged, err := reopened.SetMTU(1400); isChanged != want || err != nil {
			t.Errorf("the MTU has changed: %v, %v; want %v", isChanged, err, want)
		}
	}
}
