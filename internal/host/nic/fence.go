package nic

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/vishvananda/netlink"
	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/sieve"
	"bridged/internal/host/netdev"
)

// The fence is two tc filters. Packet sockets see a frame before the ingress
// filter does, so the bridge gets everything and the host's stack next to nothing.
const (
	nextFilter = 0xffffffff // TC_ACT_UNSPEC
	dropFrame  = uint32(netlink.TC_ACT_SHOT)
)

const (
	typeSlowProtocols  ether.Type = 0x8809 // LACP, link OAM and ESMC
	typePPPoEDiscovery ether.Type = 0x8863
	typePTP            ether.Type = 0x88f7
)

const (
	dhcpServerPort      = 67
	dhcpClientPort      = 68
	routerSolicitation  = 133
	routerAdvertisement = 134
)

// gaps are what a fence leaves open, so that a box which means to use an
// interface can still get its address there. The interface is then given back.
type gaps struct {
	// leases lets DHCP for the address through, and the start of PPPoE.
	leases  bool
	address ether.Addr
	// routers lets routers be asked and heard.
	routers bool
}

func gapsFor(i *Interface, tentative bool) gaps {
	if !tentative {
		return gaps{}
	}
	// The kernel would take an address from any router, wanted or not. Where
	// it has been told not to, a network manager does that if it is meant to.
	setting, _ := os.ReadFile("/proc/sys/net/ipv6/conf/" + i.Name + "/accept_ra") // missing without IPv6
	return gaps{leases: true, address: i.Address, routers: strings.TrimSpace(string(setting)) == "0"}
}

var (
	isOfTheStack = sieve.Is(sieve.EtherType, ether.TypeIPv4, ether.TypeIPv6, ether.TypeARP)
	isForTheNIC  = sieve.Is(sieve.PacketType, unix.PACKET_HOST)
)

const (
	udpHeader = ether.HeaderLen + inet.IPv4Len
	// dhcpClient is where a DHCP message has the client's address.
	dhcpClient = udpHeader + inet.UDPLen + 28
)

func isDHCP(from, to uint32) sieve.Condition {
	const plainIPv4, fragmentField, fragmentBits = 0x45, 6, 0x3fff
	return sieve.All(
		sieve.Is(sieve.EtherType, ether.TypeIPv4),
		sieve.AtLeast(dhcpClient+ether.AddrLen),
		sieve.Is(sieve.Byte(ether.HeaderLen), plainIPv4),
		sieve.Not(sieve.Compare(sieve.Half(ether.HeaderLen+fragmentField), bpf.JumpBitsSet, fragmentBits)),
		sieve.Is(sieve.Byte(ether.HeaderLen+sieve.IPv4Protocol), inet.UDP),
		sieve.Is(sieve.Word(udpHeader), from<<16|to),
	)
}

func (g gaps) isLease() sieve.Condition {
	return sieve.All(
		isDHCP(dhcpServerPort, dhcpClientPort),
		sieve.Is(sieve.Half(dhcpClient), uint16(g.address>>32)),
		sieve.Is(sieve.Word(dhcpClient+2), uint32(g.address)),
	)
}

func isICMPv6(kind uint8) sieve.Condition {
	const message = ether.HeaderLen + inet.IPv6Len
	return sieve.All(
		sieve.Is(sieve.EtherType, ether.TypeIPv6),
		sieve.AtLeast(message+1),
		sieve.Is(sieve.Byte(ether.HeaderLen+sieve.IPv6NextHeader), inet.ICMPv6),
		sieve.Is(sieve.Byte(message), kind),
	)
}

// isLinkLocal holds for the 16 groups that no bridge passes on.
var isLinkLocal = sieve.All(
	sieve.Is(sieve.Word(0), uint32(ether.BridgeGroup>>16)),
	sieve.Not(sieve.Compare(sieve.Half(4), bpf.JumpBitsSet, 0xfff0)),
)

// mayEnter names the protocols of the host's own agents, which the kernel itself does not act on.
// A second tag is none of them, so nothing can hide behind one.
func (g gaps) mayEnter() sieve.Condition {
	allowed := []sieve.Condition{
		sieve.All(isLinkLocal, sieve.Is(sieve.EtherType, ether.TypeLLDP, ether.TypeEAPOL, typeSlowProtocols, typePTP)),
		sieve.All(isForTheNIC, sieve.Is(sieve.EtherType, ether.TypeEAPOL, ether.TypePreauthentication)),
	}
	if g.leases {
		allowed = append(allowed, g.isLease(), sieve.All(isForTheNIC, sieve.Is(sieve.EtherType, typePPPoEDiscovery)))
	}
	if g.routers {
		allowed = append(allowed, isICMPv6(routerAdvertisement))
	}
	return sieve.Any(allowed...)
}

var isTheBridges = sieve.Is(sieve.Mark, uint32(netdev.SocketMark))

func (g gaps) mayLeave() sieve.Condition {
	allowed := []sieve.Condition{isTheBridges, sieve.Not(isOfTheStack)}
	if g.leases {
		allowed = append(allowed, isDHCP(dhcpClientPort, dhcpServerPort))
	}
	if g.routers {
		allowed = append(allowed, isICMPv6(routerSolicitation))
	}
	return sieve.Any(allowed...)
}

// putFence makes the fence what the claim says, with no moment in which there is none.
func (c *Claim) putFence(present []filter) error {
	handle := c.undo.handle()
	err := errors.Join(
		filter{slot: ingressFence, handle: handle}.put(c.index, c.gaps.mayEnter().Program(nextFilter, dropFrame), nil),
		filter{slot: egressFence, handle: handle}.put(c.index, c.gaps.mayLeave().Program(nextFilter, dropFrame), nil),
	)
	for _, old := range present {
		if old.isFence() && old.handle != handle && err == nil {
			err = old.remove(c.index)
		}
	}
	return err
}

// putHalfFence is for an ingress qdisc, such as libvirt's for a limit. That has no
// egress hook, so the box can still speak on the interface, but hears nothing there.
func (c *Claim) putHalfFence(present []filter) error {
	half := filter{slot: ingressFence, handle: c.undo.handle()}
	if n := slices.IndexFunc(present, filter.isFence); n >= 0 {
		half.handle = present[n].handle
	}
	return half.put(c.index, c.gaps.mayEnter().Program(nextFilter, dropFrame), nil)
}

// IsFenced reports whether a daemon's fence is on the interface. One that cannot be read counts as absent.
func (i *Interface) IsFenced() bool {
	present, err := listFilters(i.Index)
	return err == nil && slices.ContainsFunc(present, filter.isFence)
}

func (f filter) isFence() bool { return f.isOurs && (f.slot == ingressFence || f.slot == egressFence) }

// fence adds the hooks too, unless they are there.
func (c *Claim) fence(i *Interface, present []filter) error {
	if i.qdiscs.hasPlainIngress {
		return cmp.Or(c.putHalfFence(present), errors.New("it has an ingress qdisc where clsact is needed"))
	}
	switch err := netlink.QdiscAdd(clsact(c.index)); {
	case err == nil:
		c.undo.addedQdisc = true
	case !errors.Is(err, unix.EEXIST):
		return err
	}
	return c.putFence(present)
}

// unfence removes all of the daemon's filters, and the hooks if those were its own and are now empty.
func (c *Claim) unfence() error {
	present, err := listFilters(c.index)
	if err != nil {
		return err
	}
	if c.undo.addedQdisc && !slices.ContainsFunc(present, func(f filter) bool { return !f.isOurs }) {
		return unlessAbsent(netlink.QdiscDel(clsact(c.index)))
	}
	for _, f := range present {
		if f.isOurs {
			err = errors.Join(err, f.remove(c.index))
		}
	}
	return err
}
