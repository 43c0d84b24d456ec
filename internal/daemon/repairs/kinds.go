package repairs

import "bridged/internal/api"

// Kind is something that went wrong with an interface.
type Kind uint8

// The kinds.
const (
	RingStuck Kind = iota
	SocketsUnbound
	FinisherLost
	DiversionLost
	FramesUnheard
	FramesKeptByXDP
	LocalPortRemade
	// Those above open a deaf port again.
	FenceRestored
	OffloadsRestored
	ChecksumsRestored
	MTURestored
	RouterForgotten
	// Those below could not be put right.
	RouterStays
	NotRestored
	TrustUnknown
	kinds
)

const leaveAlone = "find what does that, and keep it from the bridge's interfaces"

var notes = [kinds]api.Note{
	RingStuck:       {Problem: "went deaf and was opened again: a frame stopped its receive ring", Cure: "find the guest or driver that leaves false offload headers on its frames"},
	SocketsUnbound:  {Problem: "went deaf and was opened again: it had left this namespace and come back", Cure: leaveAlone},
	FinisherLost:    {Problem: "went deaf to some protocols and was opened again: its helper device was deleted or taken down", Cure: leaveAlone},
	DiversionLost:   {Problem: "went deaf to some protocols and was opened again: one of its tc filters was removed", Cure: leaveAlone},
	FramesUnheard:   {Problem: "went deaf and was opened again: its NIC counted frames that never arrived", Cure: "if this recurs, look at ethtool -S and the kernel's log"},
	FramesKeptByXDP: {Problem: "went deaf and was opened again: its XDP program keeps all frames from the bridge", Cure: "remove that program, unless this is meant"},
	LocalPortRemade: {Problem: "was deleted, and has been made again with its fixed addresses", Cure: "set its routes, VLANs and master again, unless a network manager does"},
	FenceRestored:   {Problem: "lost its tc filters, which have been restored", Cure: leaveAlone},
	OffloadsRestored: {
		Problem: "had a receive offload turned on that damages bridged frames, and that has been turned off again",
		Cure:    "leave LRO, rx-fcs, rx-all and rx-gro-list off on ports, and rx-vlan-offload on mlx5",
	},
	ChecksumsRestored: {
		Problem: "had checksum offload turned on, with which its driver drops bridged frames, and that has been turned off again",
		Cure:    "leave tx-checksumming off on it",
	},
	MTURestored: {Problem: "had its MTU changed, and the one of the settings has been restored", Cure: "give the network manager the same MTU for it, or take mtu out of the settings"},
	RouterForgotten: {
		Problem: "gave the box IPv6 addresses or routes before its fence stood, and those have been removed",
		Cure:    "set net.ipv6.conf.default.accept_ra to 0, so that new interfaces heed no router",
	},
	RouterStays: {Problem: "has given the box IPv6 addresses or routes that cannot be removed", Cure: "remove them with ip -6 addr flush and ip -6 route flush"},
	TrustUnknown: {
		Problem: "is a virtual function, and bridged frames vanish unless its physical function trusts it, which cannot be seen from here",
		Cure:    "on the host of the NIC, run ip link set PF vf N trust on spoofchk off",
	},
	NotRestored: {Problem: "is no port, and still has some of a daemon's changes", Cure: "run bridged cleanup with its name"},
}
