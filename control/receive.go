package control

import (
	"bridged/control/internal/wires"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

// Receive takes an event from the dataplane, and returns a reason if its frame was refused.
func (b *Bridge) Receive(event forward.Event) forward.Reason {
	p := b.wires.Port(event.Port)
	if p == nil {
		return forward.PortClosed
	}
	refusal := forward.NoDrop
	switch event.Notice {
	case forward.NoticeOverheard:
		b.routes.Overhear(p, &event.Header)
	case forward.NoticeSounding:
		b.wires.HearSounding(p)
	case forward.NoticeWish:
		b.wires.HearWish(p, event.Wish)
	case forward.NoticeOtherTree:
		b.tree.HearOtherTree(p)
	case forward.NoticeSymptom:
		b.loops.HearSymptom(p, &event)
	case forward.NoticeForeignProbe:
		b.loops.NoteHiddenBridge(p)
	case forward.NoticeForeignChange:
		b.loops.HearChange(p)
	case forward.NoticeLoopProbe:
		refusal = b.loops.HearProbe(p, &event)
	case forward.NoticeMoved:
		b.stations.Arrive(event.Move)
	case forward.NoticeAnnounced:
		b.stations.HearAnnouncement(p, event.Move)
	case forward.NoticeLoss:
		b.stations.Groups.HearOfLoss(p)
	case forward.NoticeTunnelled:
		b.stations.Keeper.HearTunnelled(event.Header.Ingress, event.Station)
	case forward.NoticeAway:
		refusal = b.stations.Keeper.Hold(event)
	case forward.NoticeUnsent:
		refusal = b.stations.Keeper.HoldUnsent(event)
	case forward.NoticeSample:
		b.Report.Samples.Hear(p, event.Station)
	case forward.NoticeLLDP:
		b.Report.Switches.HearLLDP(p, event.Bytes)
	case forward.NoticeTrace:
		refusal = b.answer(b.Traces.AnswerProbe(&event))
	default:
		refusal = b.receiveFrame(p, &event)
	}
	b.signal(b.stations.TakeSignals())
	return refusal
}

func (b *Bridge) receiveFrame(p *wires.Port, event *forward.Event) forward.Reason {
	switch frame := event.Bytes; {
	case len(frame) < ether.HeaderLen:
		return forward.Malformed
	case event.Notice == forward.NoticeStranger:
		b.wires.HearStranger(p, ether.Source(frame))
		b.followWires()
		return forward.NoDrop
	case event.Notice == forward.NoticeMulticast:
		return b.stations.Groups.Hear(p, event.VLAN, frame)
	case p.Settings().BPDUFilter:
		return forward.BPDUFilter
	case wire.IsOurs(frame):
		b.tree.StopExpectingHosts(p)
		return b.receiveMessage(p, frame)
	default:
		return b.receiveBPDU(p, frame)
	}
}

func (b *Bridge) receiveBPDU(p *wires.Port, frame []byte) forward.Reason {
	bpdu, err := wire.ParseBPDU(frame)
	if err != nil {
		return forward.Malformed
	}
	b.wires.HearSwitch(p, ether.Source(frame))
	b.followWires()
	b.loops.HearBPDU(p)
	return b.tree.Receive(p, ether.Source(frame), bpdu)
}

func (b *Bridge) receiveMessage(p *wires.Port, frame []byte) forward.Reason {
	delivery, refusal := b.wires.Receive(p, frame)
	b.followWires()
	switch from := delivery.Port; delivery.Kind {
	case wire.KindHello:
		b.receiveHello(from, &delivery)
	case wire.KindUpdate:
		refusal = b.receiveUpdate(from, &delivery.Records)
	case wire.KindReserve:
		refusal = b.Reservations.Receive(from, delivery.Body)
	case wire.KindSignal:
		refusal = b.receiveSignal(from, delivery.Body)
	default:
	}
	return refusal
}

func (b *Bridge) receiveHello(p *wires.Port, delivery *wires.Delivery) {
	if delivery.Copy != nil {
		b.tree.ReceiveCopy(p, delivery.Source, *delivery.Copy)
		return
	}
	b.tree.HearLink(p)
	b.stations.HearClock(delivery.Clock)
}

func (b *Bridge) receiveUpdate(p *wires.Port, records *wire.Records) forward.Reason {
	membersFit := b.island.Receive(p, records)
	routesFit := b.routes.Receive(p, records)
	if !membersFit || !routesFit {
		return forward.TableFull
	}
	return forward.NoDrop
}

func (b *Bridge) receiveSignal(p *wires.Port, body []byte) forward.Reason {
	s, refusal := b.island.Admit(p, body)
	if refusal != forward.NoDrop {
		return refusal
	}
	b.relay(s, p)
	if s.To != 0 && s.To != b.facts.ID {
		return forward.NoDrop
	}
	return b.hearSignal(&s)
}

func (b *Bridge) hearSignal(s *wire.Signal) forward.Reason {
	switch s.Type {
	case wire.SignalRoute:
		b.routes.HearNotification(s)
		return forward.NoDrop
	case wire.SignalMoved, wire.SignalCorrect:
		return b.stations.HearMove(s)
	case wire.SignalMigration:
		return b.stations.HearMigration(s)
	case wire.SignalFlush:
		return b.stations.Flusher.HearFlush(s)
	case wire.SignalLoop:
		return b.loops.Hear(s)
	case wire.SignalUse:
		return b.answer(b.Reservations.HearUse(s))
	case wire.SignalTrace:
		return b.Traces.HearReply(s)
	case wire.SignalQuestion:
		return b.answer(b.Inquiries.HearQuestion(s))
	case wire.SignalAnswer:
		return b.Inquiries.HearAnswer(s)
	case wire.SignalHandover:
		return b.hearHandover(s)
	case wire.SignalAnnounce:
		return b.uplinks.Proxy.Hear(s)
	case wire.SignalAnnounced:
		return b.uplinks.Announcer.HearReceipt(s)
	default:
		return forward.UnknownVersion
	}
}

func (b *Bridge) hearHandover(s *wire.Signal) forward.Reason {
	p, handover, refusal := b.uplinks.Handovers.Hear(s)
	if refusal == forward.NoDrop {
		b.tree.HandOver(p, handover)
	}
	return refusal
}

// answer sends what a part has answered to a frame, and passes on its verdict.
func (b *Bridge) answer(signals []wire.Signal, refusal forward.Reason) forward.Reason {
	b.signal(signals)
	return refusal
}

// signal sends a part's signals to the other members.
func (b *Bridge) signal(signals []wire.Signal) {
	for _, s := range signals {
		b.relay(b.island.Sign(s), nil)
	}
}

func (b *Bridge) relay(s wire.Signal, in *wires.Port) {
	for _, p := range b.island.Exits(&s, in) {
		b.wires.Out.Send(p, wire.KindSignal, s.Encode())
	}
}
