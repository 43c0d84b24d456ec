package egress

import (
	"bridged/dataplane/internal/transmit"
	"bridged/internal/alias"
	"bridged/internal/forward"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// output hands frames to the device, and counts each under what has become of it. It needs no lock.
type output struct {
	Config
	device transmit.Device
	unsent unsent
}

// send returns how many messages are done with, sent or dropped, and the refusal that has stopped the rest.
func (o *output) send(batch *transmit.Batch) (done int, refusal transmit.Refusal) {
	messages := batch.Messages()
	for done < len(messages) && refusal == transmit.NoRefusal {
		switch sent, why := o.device.Transmit(batch, done); why {
		case transmit.NoRefusal:
			o.countSent(messages[done : done+sent])
			done += sent
		case transmit.Busy, transmit.BandBusy, transmit.QdiscFull:
			refusal = why
		default:
			o.countLost(&messages[done], why)
			done++
		}
	}
	countForms(messages[:done])
	return done, refusal
}

func (o *output) countSent(messages []transmit.Message) {
	size := 0
	for i := range messages {
		size += messages[i].Size
	}
	o.Counters.Sent.Add(len(messages), size)
	if o.Capture.IsOn() {
		for i := range messages {
			start, rest := messages[i].Frame()
			o.Capture.Record(true, start, rest)
		}
	}
}

func (o *output) countLost(m *transmit.Message, why transmit.Refusal) {
	switch why {
	case transmit.TooBig:
		o.Counters.Drop(forward.TooBig, 1)
	case transmit.BadOffload:
		o.Counters.Drop(forward.Offload, 1)
	case transmit.Overflow:
		m.Count = nil // the qdisc has counted the drop
	case transmit.Filtered:
		o.Counters.Drop(forward.Filtered, 1)
		o.Recheck.Request()
	default:
		o.unsent.keep(m, forward.SendError)
		o.unsent.giveBack() // the port may have closed since the verdict
		o.Recheck.Request()
	}
}

// countForms counts a core link's frames as aliased or wrapped. One that the kernel has refused
// counts too, so that a filter which drops one of the two forms shows as a loss on the link.
func countForms(messages []transmit.Message) {
	var forms alias.Tally
	for i := range messages {
		if m := &messages[i]; m.Count != nil {
			forms.Add(m.Count, m.Weight)
		}
	}
	forms.Settle()
}

// restoreCount is for a message that has waited in a queue, which keeps only its record.
func restoreCount(m *transmit.Message, r *record, book *alias.Book) {
	if book == nil || m.Band == netdev.ControlBand {
		return
	}
	frame, state := unpack(r)
	if a, _ := book.Leaving(frame); a != nil {
		m.Count = &a.Count
		m.Weight = alias.Weight(frame, &state)
		return
	}
	kind, payloadLen := wire.Peek(frame)
	m.CountAsWrapped(book, kind, payloadLen)
}
