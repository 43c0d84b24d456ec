package claim

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/link"
	"golang.org/x/sys/unix"

	"bridged/internal/host/linux/filters"
	"bridged/internal/host/linux/tc"
	"bridged/internal/host/netdev"
)

// tcx has the cache's programs on a NIC a second time, by TCX, which saves a frame the
// walk through tc's filters. Those stay, so nothing rests on it. It ends with the process.
type tcx struct {
	index           int
	isWanted        bool
	ingress, egress tcxLink
}

func (c *claim) AttachTCX()     { c.tcx.isWanted = true }
func (c *claim) WantsTCX() bool { return c.tcx.isWanted }

func (c *claim) DetachTCX() {
	c.tcx.isWanted = false
	c.tcx.ingress.detach()
	c.tcx.egress.detach()
}

// keep attaches the programs for the directions that allow it, and detaches the others.
func (t *tcx) keep(programs netdev.CachePrograms, arriving, leaving bool) error {
	return cmp.Or(
		t.ingress.keep(t.isWanted && arriving, t.index, ebpf.AttachTCXIngress, programs.Ingress),
		t.egress.keep(t.isWanted && leaving, t.index, ebpf.AttachTCXEgress, programs.Egress),
	)
}

// others tells where programs hang that are not the daemon's.
func (t *tcx) others() filters.Others {
	atIngress := tc.Interface(t.index).CountTCX(tc.Ingress) > t.ingress.programs()
	return filters.Others{AtIngress: atIngress, Preempt: atIngress, AtEgress: tc.Interface(t.index).CountTCX(tc.Egress) > t.egress.programs()}
}

type tcxLink struct{ attached *link.RawLink }

func (l *tcxLink) keep(isWanted bool, index int, hook ebpf.AttachType, program netdev.Program) (err error) {
	if !isWanted {
		l.detach()
		return nil
	}
	if l.attached != nil {
		return nil
	}
	loaded, isLoaded := program.(*ebpf.Program)
	if !isLoaded {
		return fmt.Errorf("a %T cannot be attached", program)
	}
	l.attached, err = link.AttachRawLink(link.RawLinkOptions{Target: index, Program: loaded, Attach: hook})
	if errors.Is(err, unix.EINVAL) || errors.Is(err, ebpf.ErrNotSupported) { // there is no TCX before Linux 6.6
		return nil
	}
	return err
}

func (l *tcxLink) detach() {
	if l.attached != nil {
		_ = l.attached.Close() // the descriptor is gone in any case
		l.attached = nil
	}
}

// programs is how many of those on its hook are the daemon's.
func (l *tcxLink) programs() int {
	if l.attached == nil {
		return 0
	}
	return 1
}
