// Package filters keeps the daemon's tc filters on a port: the fence and its bypass, the diversion to a finisher, the
// cache's filter and the choice of a transmit queue. The function wanted says which there should be, and Set makes it so.
package filters

import (
	"slices"

	"golang.org/x/net/bpf"

	"bridged/internal/frame/sieve"
	"bridged/internal/host/linux/tc"
	"bridged/internal/host/netdev"
)

// The daemon's slots. It knows the filters that an earlier daemon has left by these too.
var (
	// These two come before the priorities that tc picks itself, and leave the first few to admins.
	cacheSlot    = tc.Slot{Hook: tc.Ingress, Priority: 8}
	divertSlot   = tc.Slot{Hook: tc.Ingress, Priority: 9}
	ingressFence = tc.Slot{Hook: tc.Ingress, Priority: 0xb71d}
	bypassSlot   = tc.Slot{Hook: tc.Egress, Priority: 8}
	egressFence  = tc.Slot{Hook: tc.Egress, Priority: 0xb71d}
	// queueSlot is the last, since its filter ends the search.
	queueSlot = tc.Slot{Hook: tc.Egress, Priority: 0xffff}

	slots = []tc.Slot{cacheSlot, divertSlot, ingressFence, bypassSlot, egressFence, queueSlot}
)

// The filters whose handles never change.
var (
	cacheID  = tc.ID{Slot: cacheSlot, Handle: handleOurs}
	divertID = tc.ID{Slot: divertSlot, Handle: handleOurs}
	leaseID  = tc.ID{Slot: divertSlot, Handle: handleOurs | 1}
	bypassID = tc.ID{Slot: bypassSlot, Handle: handleOurs}
	queueID  = tc.ID{Slot: queueSlot, Handle: handleOurs}
)

func isOurs(f tc.Listed) bool {
	return f.IsBPF && f.Handle&handleOurs != 0 && slices.Contains(slots, f.Slot)
}

func isFence(id tc.ID) bool { return id.Slot == ingressFence || id.Slot == egressFence }

// Others tells where an interface has filters or TCX programs that are not the daemon's.
type Others struct {
	AtIngress, AtEgress bool
	// Preempt is set if one sees arriving frames before the cache's filter or the diversion does.
	Preempt bool
}

// Port is what the interface and the settings ask of the filters.
type Port struct {
	// HasIngressQdisc is set where one, such as libvirt's for a limit, stands in the place of clsact.
	HasIngressQdisc bool
	Gaps            Gaps
	Cache           netdev.CachePrograms
	// TxQueues is among how many the bridge's frames are spread by their flows. Zero leaves the choice to the kernel.
	TxQueues int
	Others   Others
}

// Diversion is the way to a finisher.
type Diversion struct {
	// Finisher is its index, or zero for none.
	Finisher int
	// With DivertsNothing the filter matches no frame, and only shows that the kernel has the modules.
	Frames netdev.Diversion
}

// needs is all that decides which filters an interface has.
type needs struct {
	Port
	undo      Undo
	diversion Diversion
}

// own holds the daemon's filters on an interface. One that this daemon has not put there is the zero Filter.
type own map[tc.ID]tc.Filter

// wanted lists the filters that an interface should have, in the order in which they are put.
func wanted(n needs, present own) []tc.Filter {
	fence := func(slot tc.Slot, passes sieve.Condition) tc.Filter {
		return tc.Filter{ID: tc.ID{Slot: slot, Handle: n.undo.handle()}, Classic: passes.Program(tc.NextFilter, tc.Drop)}
	}
	all := []tc.Filter{fence(ingressFence, n.Gaps.mayEnter())}
	if n.HasIngressQdisc {
		return all // without an egress hook the box can still speak on the interface, but hears nothing there
	}
	all = append(all, fence(egressFence, n.Gaps.mayLeave()))
	all = append(all, diverting(n)...)

	// One that is preempted stays, since the sockets' filter hands frames to it until the dataplane has been told.
	if _, isThere := present[cacheID]; n.Cache.Ingress != nil && (isThere || !n.Others.Preempt) {
		all = append(all, tc.Filter{ID: cacheID, Program: n.Cache.Ingress})
	}

	// Most drivers tie queues to CPUs (XPS), and a worker moves between those, which would reorder a flow.
	var leave tc.Action = tc.Accept{}
	if n.TxQueues > 0 {
		leave = tc.PickQueue{Among: n.TxQueues}
		all = append(all, tc.Filter{ID: queueID, Classic: isTheBridges.Program(tc.Match, tc.NoMatch), Action: leave})
	}

	// On CPUs that are open to branch history injection, a classic filter that was loaded without CAP_SYS_ADMIN
	// clears that history for every frame. The bypass spares the bridge's frames this, but must not skip an admin's filter.
	if n.Cache.FenceBypass != nil && !n.Others.AtEgress {
		all = append(all, tc.Filter{ID: bypassID, Program: n.Cache.FenceBypass, Action: leave})
	}
	return all
}

// diverting lists the filters of divertSlot. No frame matches both, so their order in the kernel does not matter.
// The lease's own filter is put before the other one stops matching leases.
func diverting(n needs) (all []tc.Filter) {
	to := n.diversion.Finisher
	if to == 0 {
		return nil
	}
	if n.diversion.Frames == netdev.DivertsNothing {
		return []tc.Filter{{ID: divertID, Classic: []bpf.Instruction{bpf.RetConstant{Val: tc.NoMatch}}, Action: tc.Redirect{To: to}}}
	}
	trustsUDP := n.diversion.Frames != netdev.DivertsUDP
	redirected := sieve.MayBeUnfinished(trustsUDP)
	if n.Gaps.Leases && !trustsUDP { // the box's lease must reach both the bridge and the box
		all = append(all, tc.Filter{ID: leaseID, Classic: n.Gaps.isLease().Program(tc.Match, tc.NoMatch), Action: tc.Mirror{To: to}})
		redirected = sieve.All(redirected, sieve.Not(n.Gaps.isLease()))
	}
	return append(all, tc.Filter{ID: divertID, Classic: redirected.Program(tc.Match, tc.NoMatch), Action: tc.Redirect{To: to}})
}
