package nic

import (
	"errors"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/net/bpf"

	"bridged/internal/frame/sieve"
)

// Within a priority, the filter that was added last runs first.
var (
	divertFilter = filter{slot: divertSlot, handle: handleOurs, isOurs: true}
	// leaseFilter diverts a copy of the frames that must also reach the box.
	leaseFilter = filter{slot: divertSlot, handle: handleOurs | 1, isOurs: true}
	// earlyFence drops what would only pass those two on its way to the fence, so that most frames meet one filter.
	earlyFence = filter{slot: divertSlot, handle: handleOurs | 2, isOurs: true}
)

// diversion is the way to a finisher.
type diversion struct {
	filters  []filter
	trustUDP bool
}

func mirred(to *Finisher, how netlink.MirredAct, verdict netlink.TcAct) *action {
	parameters := nl.TcMirred{TcGen: nl.TcGen{Action: int32(verdict)}, Eaction: int32(how), Ifindex: uint32(to.Index)}
	return &action{kind: "mirred", options: []*nl.RtAttr{nl.NewRtAttr(nl.TCA_MIRRED_PARMS, parameters.Serialize())}}
}

// tryDiverting finds out whether the kernel has the modules, with a filter that matches nothing.
func (c *Claim) tryDiverting(to *Finisher) error {
	nothing := []bpf.Instruction{bpf.RetConstant{Val: matchesNot}}
	return divertFilter.put(c.index, nothing, mirred(to, netlink.TCA_EGRESS_REDIR, netlink.TC_ACT_STOLEN))
}

// Divert sends the frames of sieve.MayBeUnfinished to a finisher.
func (c *Claim) Divert(to *Finisher, trustUDP bool) error {
	if err := earlyFence.remove(c.index); err != nil {
		return err
	}
	c.diversion = diversion{filters: []filter{divertFilter}, trustUDP: trustUDP}
	diverted := sieve.MayBeUnfinished(trustUDP)
	if c.gaps.leases && !trustUDP {
		c.diversion.filters = append(c.diversion.filters, leaseFilter)
		diverted = sieve.All(diverted, sieve.Not(c.gaps.isLease()))
		if err := leaseFilter.put(c.index, c.gaps.isLease().Program(matches, matchesNot), mirred(to, netlink.TCA_EGRESS_MIRROR, netlink.TC_ACT_OK)); err != nil {
			return err
		}
	} else if err := leaseFilter.remove(c.index); err != nil {
		return err
	}
	if err := divertFilter.put(c.index, diverted.Program(matches, matchesNot), mirred(to, netlink.TCA_EGRESS_REDIR, netlink.TC_ACT_STOLEN)); err != nil {
		return err
	}
	return c.keepEarlyFence(c.found, false)
}

// keepEarlyFence yields to an admin's filters, which it would keep frames from.
func (c *Claim) keepEarlyFence(found Findings, exists bool) error {
	wanted := len(c.diversion.filters) > 0 && !found.IngressFiltered
	switch {
	case wanted == exists:
		return nil
	case exists:
		return earlyFence.remove(c.index)
	default:
		goesOn := sieve.Any(sieve.MayBeUnfinished(c.diversion.trustUDP), c.gaps.mayEnter())
		return earlyFence.put(c.index, goesOn.Program(nextFilter, dropFrame), nil)
	}
}

// StopDiverting undoes Divert.
func (c *Claim) StopDiverting() error {
	c.diversion = diversion{}
	return errors.Join(earlyFence.remove(c.index), divertFilter.remove(c.index), leaseFilter.remove(c.index))
}
