package health

import (
	"fmt"

	"bridged/dataplane/fallback"
	"bridged/internal/api"
	"bridged/internal/forward"
)

// concern says when drops of a reason are worth a note.
type concern uint8

const (
	// never is for what is normal, what a setting asks for, and what has a better note elsewhere.
	never concern = iota
	// always is for what never happens in a sound network.
	always
	// ifLasting is for what also happens for a moment while the network heals.
	ifLasting
	// ifHeavy is for overload, since TCP finds its rate by a few drops.
	ifHeavy
)

type dropAdvice struct {
	concern       concern
	problem, cure string
}

const (
	lookForUnrest = "bridged show events tells which link or root keeps changing"
	lookAtSender  = "find the sender with bridged capture"
)

// dropAdvices has a line for every reason, so that a new one cannot be forgotten.
var dropAdvices = map[forward.Reason]dropAdvice{
	forward.LinkLocal: {}, forward.SamePort: {}, forward.NoPorts: {}, forward.Overheard: {}, forward.ForTheBox: {},
	forward.Reflected: {}, forward.HoldExpired: {}, forward.Duplicate: {},
	// The settings ask for these.
	forward.Isolated: {}, forward.Filtered: {}, forward.BPDUFilter: {},
	// The port has a note of its own, with more to say.
	forward.PortClosed: {}, forward.Loop: {}, forward.WrongKey: {}, forward.Deaf: {},

	forward.WrappedOnAccess: {always, "is an access port, but wrapped frames of bridged arrive on it and are dropped", "check the roles at both ends of its cable, and for a hub in a core link"},
	forward.TooBig:          {always, "drops frames that are too big for its MTU", "raise its mtu; a full-size frame with several tags can need 4 bytes more for each inner one"},
	forward.Offload:         {always, "drops frames whose checksum or segmentation cannot be done", "find the guest or driver that leaves false offload headers on its frames"},
	forward.LearnLimit:      {always, "has reached its learn_limit and drops the frames of further stations", "raise the limit, or find the extra stations"},
	forward.UnknownVersion:  {always, "drops frames of a newer release of bridged", "upgrade this daemon"},
	forward.LeaseExpired:    {always, "has dropped frames because the daemon stood still for more than 2 s", "find what stops it or starves it of CPU or memory"},
	forward.HoldFull:        {always, "drops frames for stations that are away, since there is no room to hold them", "raise roaming.hold_bytes and roaming.hold_total_bytes"},

	forward.VLANFiltered:   {ifLasting, "drops frames that are in none of its VLANs", "set its pvid, since the last one had no tag, or stop the other end from sending them"},
	forward.FloodLimit:     {ifLasting, "is at its flood_limit, and drops broadcasts and other floods", "find the host that floods with bridged capture, or raise the limit"},
	forward.NestedTag:      {ifLasting, "drops frames with a second VLAN tag or an 802.1ad tag", "stop the sender; or, if it may use QinQ, give its port and the receiver's tagged, or trunk = true without pvid, and send that VLAN tagged"},
	forward.FloodShed:      {ifLasting, "floods more than the daemon can forward, so some of its floods are shed", "stop that host, or set flood_limit on its port"},
	forward.FloodStale:     {ifLasting, "drops floods that the daemon has not read within half a second", "find what stops the daemon or starves it of CPU"},
	forward.QueryRate:      {ifLasting, "drops IGMP and MLD queries, since a host there sends far more than a querier needs", "find that host with bridged capture"},
	forward.Policed:        {ifLasting, "drops frames that exceed their reservation", "reserve a higher rate, or slow the sender down"},
	forward.Malformed:      {ifLasting, "keeps receiving damaged frames", "check its cable, or " + lookAtSender},
	forward.BadSource:      {ifLasting, "drops frames whose source is zero or a group address", lookAtSender + ", and give it a proper address"},
	forward.BareOnCore:     {ifLasting, "is a core link, and drops plain frames that arrive on it", `move the host in that link to an access port, or set role = "auto" at both ends`},
	forward.NotNeighbor:    {ifLasting, "drops frames of a daemon that is not its neighbour", "look for a hub, a switch or a mirror in the link"},
	forward.Replayed:       {ifLasting, "drops messages of its neighbour that come twice or out of order", "look for a device in the link that repeats or reorders frames"},
	forward.UnknownAlias:   {ifLasting, "drops frames under aliases that it does not know", "run bridged reload at both ends, or set aliases = false"},
	forward.OtherIsland:    {ifLasting, "keeps dropping frames because its neighbour has another idea of the network", lookForUnrest},
	forward.WrongTreePort:  {ifLasting, "keeps dropping floods that arrive by the wrong link", lookForUnrest},
	forward.NoRoute:        {ifLasting, "keeps dropping frames for bridges to which no way is known", lookForUnrest},
	forward.HopLimit:       {ifLasting, "drops frames that have crossed too many bridges", lookForUnrest},
	forward.TableFull:      {ifLasting, "drops what other daemons say, because a table is full", "keep to the manual's page on limits, or split the network with an access port"},
	forward.ControlOverrun: {ifLasting, "gets more BPDUs, reports or other messages than the daemon can read", lookAtSender + ", or take load off the box"},
	forward.SendError:      {ifLasting, "cannot send some frames, since the kernel refuses them", "look at ip -s link and the kernel's log, and at whether the guest behind it runs"},

	forward.PieceLost:  {ifHeavy, "drops large frames because one of their pieces is lost", "raise the MTU of the core links, or find the one that loses frames"},
	forward.RingFull:   {ifHeavy, "receives more than the daemon can read", "see in bridged show cache why the kernel does not forward them, or raise workers"},
	forward.QueueFull:  {ifHeavy, "is given more than it can send", "add a link or a faster one, raise its rate, or slow the senders down"},
	forward.QueueStale: {ifLasting, "drops frames that have waited a second to be sent", "slow down the reserved traffic, or check that the other end reads"},
}

func (a dropAdvice) note(port string) api.Note {
	return api.Note{Problem: port + " " + a.problem, Cure: a.cure}
}

// fallbackAdvices has a line for each. Small buffers are normal in a user namespace, and are named only once they lose frames.
var fallbackAdvices = [fallback.Kinds]api.Note{
	fallback.NoCacheFilter: {Problem: "has no kernel cache for arriving frames, since its sockets refuse the cache's filter", Cure: "raise net.core.optmem_max to 131072, or free memory; the daemon keeps trying"},
	fallback.NoCachePlace:  {Problem: "has no kernel cache", Cure: "create the interface anew, which gives it another index"},
	fallback.NoFilter:      {Problem: "cannot change the filters of its sockets", Cure: "raise net.core.optmem_max to 131072, or free memory or descriptors; the daemon keeps trying"},
	fallback.NoRings:       {Problem: "is busy and is read slowly, since it cannot get a receive ring", Cure: "free memory or descriptors; the daemon keeps trying"},
	fallback.IdleRings:     {Problem: "is quiet, but cannot give back the memory of its receive rings", Cure: "free memory; the daemon keeps trying"},
	fallback.NoGroups:      {Problem: "may miss BPDUs and hellos, since it cannot join their multicast groups", Cure: "if it is a virtual function, set trust on for it at its physical function"},
	fallback.NoEpoll:       {Problem: "slows a worker down even while it is quiet, since epoll refuses it", Cure: "raise fs.epoll.max_user_watches, or free memory"},

	fallback.SharedSendBuffer: {Problem: "may let one priority hold up another, since it cannot open a socket for each", Cure: "free memory or descriptors; the daemon keeps trying"},
	fallback.NoTagRing:        {Problem: "drops full-size frames with two tags, since it cannot get a transmit ring", Cure: "free memory or descriptors; the daemon keeps trying"},
}

// fallbackNotes names what a port of the dataplane has to do without.
func fallbackNotes(port string, causes fallback.Causes) (notes []api.Note) {
	for kind, cause := range causes {
		if advice := fallbackAdvices[kind]; cause != nil && advice.Problem != "" {
			notes = append(notes, api.Note{Problem: fmt.Sprintf("%s %s: %v", port, advice.Problem, cause), Cure: advice.Cure})
		}
	}
	return notes
}
