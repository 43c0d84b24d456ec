package tc

import (
	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
)

// Action is what a filter does with the frames that it matches. Each ends the search. Actions can be compared.
type Action interface{ addTo(options *nl.RtAttr) }

type (
	// Accept does nothing to the frame.
	Accept struct{}
	// Redirect sends it out through the interface with an index.
	Redirect struct{ To int }
	// Mirror sends a copy there.
	Mirror struct{ To int }
	// PickQueue chooses among some transmit queues by the frame's flow. It needs Linux 5.19.
	PickQueue struct{ Among int }
)

func (Accept) addTo(*nl.RtAttr) {}

func (a Redirect) addTo(options *nl.RtAttr) {
	addMirred(options, a.To, netlink.TCA_EGRESS_REDIR, netlink.TC_ACT_STOLEN)
}

func (a Mirror) addTo(options *nl.RtAttr) {
	addMirred(options, a.To, netlink.TCA_EGRESS_MIRROR, netlink.TC_ACT_OK)
}

func addMirred(options *nl.RtAttr, to int, how netlink.MirredAct, verdict netlink.TcAct) {
	parameters := nl.TcMirred{TcGen: nl.TcGen{Action: int32(verdict)}, Eaction: int32(how), Ifindex: uint32(to)}
	addAction(options, "mirred").AddRtAttr(nl.TCA_MIRRED_PARMS, parameters.Serialize())
}

func (a PickQueue) addTo(options *nl.RtAttr) {
	const (
		optionFlags, optionLastQueue = 9, 10
		flagByHash                   = 0x40
	)
	verdict := nl.TcSkbEdit{TcGen: nl.TcGen{Action: int32(netlink.TC_ACT_OK)}}
	settings := addAction(options, "skbedit")
	settings.AddRtAttr(nl.TCA_SKBEDIT_PARMS, verdict.Serialize())
	settings.AddRtAttr(nl.TCA_SKBEDIT_QUEUE_MAPPING, nl.Uint16Attr(0))
	settings.AddRtAttr(optionLastQueue, nl.Uint16Attr(uint16(a.Among-1)))
	settings.AddRtAttr(optionFlags, nl.Uint64Attr(flagByHash))
}

func addAction(options *nl.RtAttr, kind string) (settings *nl.RtAttr) {
	first := options.AddRtAttr(nl.TCA_BPF_ACT, nil).AddRtAttr(1, nil)
	first.AddRtAttr(nl.TCA_ACT_KIND, nl.ZeroTerminated(kind))
	return first.AddRtAttr(nl.TCA_ACT_OPTIONS, nil)
}
