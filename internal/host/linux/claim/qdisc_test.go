package claim

import (
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"

	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// closedProgram is one that the kernel refuses.
type closedProgram struct{}

func (closedProgram) FD() int { return -1 }

// A veth stands in for the NIC.
func TestARefusedQdiscIsOnlyTriedAgainOnRequest(t *testing.T) {
	b := newBench(t)
	c := b.take()
	defer c.Keep()
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.SchedCLS, Instructions: asm.Instructions{asm.Mov.Imm(asm.R0, -1), asm.Return()}})
	if err != nil {
		t.Skipf("no BPF: %v", err)
	}
	defer program.Close()
	keep := func(isCaching bool, classify netdev.Program) (bool, netdev.UncachedReason) {
		card := b.look()
		card.Type = nic.TypeNIC
		card.Kind = netdev.OtherKind
		return c.keepQdisc(card, netdev.Tuning{HasQdisc: true, Caching: netdev.Caching{IsOn: isCaching}}, classify)
	}

	for _, classify := range []netdev.Program{closedProgram{}, program} {
		if isThere, reason := keep(true, classify); isThere || reason == "" || b.look().Qdiscs.IsOwn {
			t.Fatalf("with a %T it is there: %v, %q", classify, isThere, reason)
		}
	}
	c.RetryQdisc()
	if c.qdiscErr != nil {
		t.Fatalf("the refusal stands: %v", c.qdiscErr)
	}
	if isThere, reason := keep(true, program); !isThere {
		t.Skipf("the kernel lacks a module: %s", reason)
	}
	if !b.look().Qdiscs.IsOwn {
		t.Error("the census does not find it")
	}
	if keep(false, nil); b.look().Qdiscs.IsOwn {
		t.Error("it stays without the cache")
	}
}
