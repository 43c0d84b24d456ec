package dataplane

import (
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

const (
	// repeatPause is how long a worker keeps quiet about what it has just reported.
	repeatPause = 100 * time.Millisecond
	// maxLLDP is a full frame with a tag.
	maxLLDP = 1518
)

// notifier keeps a stream of frames from becoming a stream of notices.
type notifier struct {
	recent [256]struct {
		subject uint64
		until   mono.Time
	}
}

// isRepeat forgets by collision, which costs only a notice more.
func (n *notifier) isRepeat(now mono.Time, parts ...uint64) bool {
	var subject uint64
	for _, part := range parts {
		subject = (subject ^ part) * 0x9e3779b97f4a7c15
	}
	last := &n.recent[subject>>56]
	if last.subject == subject && now < last.until {
		return true
	}
	last.subject, last.until = subject, now.Add(repeatPause)
	return false
}

// notify tells the control plane what the verdict holds for it.
func (w *worker) notify(in *port) {
	v, n, now := &w.verdict, &w.notifier, w.arrival.Now
	if v.Moved && moves.admits(&w.meters().moves, now) {
		w.pass(v.MoveEvent(&w.arrival))
	}
	subject := uint64(v.Notice)<<16 | uint64(v.Link)
	switch v.Notice {
	case forward.NoNotice:
	case forward.NoticeStranger, forward.NoticeSounding, forward.NoticeOtherTree, forward.NoticeForeignProbe, forward.NoticeForeignChange:
		w.passUnless(n.isRepeat(now, subject))
	case forward.NoticeLLDP:
		w.passUnless(n.isRepeat(now, subject) || len(w.arrival.Bytes) > maxLLDP)
	case forward.NoticeOverheard:
		w.passUnless(n.isRepeat(now, subject, uint64(v.Header.Receiver), uint64(v.Header.Ingress)))
	case forward.NoticeTunnelled:
		w.passUnless(n.isRepeat(now, subject, uint64(v.Station), uint64(v.Header.Ingress), uint64(v.Header.Egress)))
	case forward.NoticeAnnounced:
		if !n.isRepeat(now, subject, uint64(v.Move.Station)) && announcements.admits(&w.meters().announcements, now) {
			w.pass(v.Event(&w.arrival))
		}
	case forward.NoticeControl:
		if !in.control.admits(w.table.Port(in.id), w.arrival.Bytes, now) || !w.pass(v.Event(&w.arrival)) {
			in.drop(forward.ControlOverrun, 1)
		}
	default:
		if w.pass(v.Event(&w.arrival)) {
			return
		}
		in.drop(forward.ControlOverrun, 1)
		if v.Notice == forward.NoticeMulticast && !n.isRepeat(now, subject) {
			in.tellOfLoss()
		}
	}
}

// tellOfLoss says that a report may be among the frames that the control plane has missed. If that fails, Hearing tries again.
func (p *port) tellOfLoss() {
	isTold := p.plane.pass(forward.Event{Notice: forward.NoticeLoss, Port: p.id, Device: p.id})
	p.owesLoss.Store(!isTold)
}

func (w *worker) notifySymptom() {
	event := w.verdict.SymptomEvent(&w.arrival)
	isRepeat := w.notifier.isRepeat(w.arrival.Now, uint64(event.Notice)<<16|uint64(event.Port), uint64(event.VLAN))
	if !isRepeat && symptoms.admits(&w.meters().symptoms, w.arrival.Now) {
		w.pass(event)
	}
}

func (w *worker) passUnless(isRepeat bool) {
	if !isRepeat {
		w.pass(w.verdict.Event(&w.arrival))
	}
}

// pass hands over an event about the verdict's frame, and reports whether there was room.
func (w *worker) pass(event forward.Event) bool {
	return w.plane.passFrom(w.verdict.Origin(w.table), event)
}

// meters are those of the verdict's origin.
func (w *worker) meters() *noticeMeters {
	return &w.plane.meters[w.verdict.Origin(w.table).Slot(originSlots)]
}
