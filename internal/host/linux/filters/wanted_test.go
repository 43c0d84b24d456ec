package filters

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/bpf"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/sieve"
	"bridged/internal/host/linux/tc"
	"bridged/internal/host/netdev"
)

type program int

func (p program) FD() int { return int(p) }

const finisher = 77

var (
	leases        = Gaps{Leases: true, Address: 0x0200_0000_0001}
	allUnfinished = Diversion{Finisher: finisher, Frames: netdev.DivertsUDP}
	onlyRare      = Diversion{Finisher: finisher, Frames: netdev.DivertsRareProtocols}
	arriving      = netdev.CachePrograms{Ingress: program(3)}
	// busy is a port that has every filter, once it diverts.
	busy = Port{Gaps: leases, Cache: netdev.CachePrograms{Ingress: program(3), FenceBypass: program(4)}, TxQueues: 4}
)

func nameOf(id tc.ID) string {
	names := map[tc.ID]string{cacheID: "cache", divertID: "divert", leaseID: "lease", queueID: "queue", bypassID: "bypass"}
	fences := map[tc.Slot]string{ingressFence: "fence-in", egressFence: "fence-out"}
	return cmp.Or(names[id], fences[id.Slot], "other")
}

func TestWhichFiltersAreWanted(t *testing.T) {
	preempted := Port{Cache: arriving, Others: Others{AtIngress: true, Preempt: true}}
	half := busy
	half.HasIngressQdisc = true
	for name, test := range map[string]struct {
		needs   needs
		present own
		want    string
	}{
		"just taken":               {want: "fence-in fence-out"},
		"all":                      {needs: needs{Port: busy, diversion: allUnfinished}, want: "fence-in fence-out lease divert cache queue bypass"},
		"an admin's egress filter": {needs: needs{Port: Port{Cache: busy.Cache, Others: Others{AtEgress: true}}}, want: "fence-in fence-out cache"},
		"leases need no finisher":  {needs: needs{Port: Port{Gaps: leases}, diversion: onlyRare}, want: "fence-in fence-out divert"},
		"no gap for leases":        {needs: needs{diversion: allUnfinished}, want: "fence-in fence-out divert"},
		"a finisher on trial":      {needs: needs{Port: Port{Gaps: leases}, diversion: Diversion{Finisher: finisher}}, want: "fence-in fence-out divert"},
		"an ingress qdisc":         {needs: needs{Port: half, diversion: allUnfinished}, want: "fence-in"},
		"an admin's late filter":   {needs: needs{Port: Port{Cache: arriving, Others: Others{AtIngress: true}}}, want: "fence-in fence-out cache"},
		"preempted from the start": {needs: needs{Port: preempted}, want: "fence-in fence-out"},
		"preempted later":          {needs: needs{Port: preempted}, present: own{cacheID: {}}, want: "fence-in fence-out cache"},
		"the cache is turned off":  {present: own{cacheID: {}}, want: "fence-in fence-out"},
	} {
		var names []string
		for _, f := range wanted(test.needs, test.present) {
			names = append(names, nameOf(f.ID))
			if !isOurs(tc.Listed{ID: f.ID, IsBPF: true}) {
				t.Errorf("%s: the next daemon would not know %+v", name, f.ID)
			}
		}
		if got := strings.Join(names, " "); got != test.want {
			t.Errorf("%s: %s, want %s", name, got, test.want)
		}
	}
}

// The bypass ends the search before the filter that picks the queue.
func TestTheBypassPicksTheQueueToo(t *testing.T) {
	for queues, want := range map[int]tc.Action{0: tc.Accept{}, 4: tc.PickQueue{Among: 4}} {
		all := wanted(needs{Port: Port{Cache: busy.Cache, TxQueues: queues}}, nil)
		if bypass := all[len(all)-1]; bypass.ID != bypassID || bypass.Action != want {
			t.Errorf("with %d queues it is %+v", queues, bypass)
		}
	}
}

// run gives a classic filter's result for an untagged frame from the wire.
func run(t *testing.T, f tc.Filter, frame []byte) uint32 {
	code := slices.Clone(f.Classic)
	for n, instruction := range code {
		switch instruction { // package bpf runs none of the kernel's extensions but the length
		case sieve.EtherType:
			code[n] = sieve.Half(2 * ether.AddrLen)
		case sieve.PacketType, sieve.Mark:
			code[n] = bpf.LoadConstant{Val: 0}
		}
	}
	machine, err := bpf.NewVM(code)
	if err != nil {
		t.Fatal(err)
	}
	result, err := machine.Run(frame)
	if err != nil {
		t.Fatal(err)
	}
	return uint32(result)
}

func dhcpReplyTo(client ether.Addr) []byte {
	frame := make([]byte, dhcpClient)
	binary.BigEndian.PutUint16(frame[2*ether.AddrLen:], uint16(ether.TypeIPv4))
	frame[ether.HeaderLen] = 0x45
	frame[ether.HeaderLen+sieve.IPv4Protocol] = byte(inet.UDP)
	binary.BigEndian.PutUint32(frame[udpHeader:], dhcpServerPort<<16|dhcpClientPort)
	return append(client.Append(frame), make([]byte, 200)...)
}

// The kernel runs the two in the order in which they came, which differs after a repair.
func TestALeaseIsMirroredOrRedirectedButNeverBoth(t *testing.T) {
	all := diverting(needs{Port: Port{Gaps: leases}, diversion: allUnfinished})
	for client, want := range map[ether.Addr]tc.Action{leases.Address: tc.Mirror{To: finisher}, leases.Address + 1: tc.Redirect{To: finisher}} {
		var actions []tc.Action
		for _, f := range all {
			if run(t, f, dhcpReplyTo(client)) == tc.Match {
				actions = append(actions, f.Action)
			}
		}
		if !slices.Equal(actions, []tc.Action{want}) {
			t.Errorf("a lease for %v meets %#v, want %#v", client, actions, want)
		}
	}
}

func TestTheFenceLetsInOnlyTheBoxsOwnLease(t *testing.T) {
	for _, test := range []struct {
		gaps   Gaps
		client ether.Addr
		want   uint32
	}{{leases, leases.Address, tc.NextFilter}, {leases, leases.Address + 1, tc.Drop}, {Gaps{}, leases.Address, tc.Drop}} {
		fence := wanted(needs{Port: Port{Gaps: test.gaps}}, nil)[0]
		if got := run(t, fence, dhcpReplyTo(test.client)); got != test.want {
			t.Errorf("%+v: the verdict is %#x", test, got)
		}
	}
}
