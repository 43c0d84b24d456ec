package notice

import (
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
)

const (
	// repeatPause is how long a worker keeps quiet about what it has just reported.
	repeatPause = 100 * time.Millisecond
	// maxLLDP is a full frame with a tag.
	maxLLDP = 1518
)

var (
	moves    = perSecond(2000, 256)
	symptoms = perSecond(200, 256)
	// Each announcement costs a search of all VLANs.
	announcements = perSecond(100, 256)
)

// originMeters limit the notices of one origin's frames.
type originMeters struct{ moves, announcements, symptoms forward.Meter }

// Reporter turns one worker's verdicts into notices, and keeps a stream of frames from becoming a stream of those. Its zero value is ready.
type Reporter struct {
	recent [256]struct {
		subject uint64
		until   mono.Time
	}
}

// isRepeat forgets by collision, which costs only a notice more.
func (r *Reporter) isRepeat(now mono.Time, notice forward.Notice, port forward.PortID, details ...uint64) bool {
	const golden = 0x9e3779b97f4a7c15
	subject := (uint64(notice)<<16 | uint64(port)) * golden
	for _, detail := range details {
		subject = (subject ^ detail) * golden
	}
	last := &r.recent[subject>>56]
	if last.subject == subject && now < last.until {
		return true
	}
	last.subject = subject
	last.until = now.Add(repeatPause)
	return false
}

// Report tells the control plane what a verdict holds for it.
func (r *Reporter) Report(from *Port, t *forward.Table, in *forward.Arrival, v *forward.Verdict) {
	origin := v.Origin(t)
	meters := &from.queue.meters[origin.Slot(originSlots)]
	if v.Moved && moves.admits(&meters.moves, in.Now) {
		from.queue.passFrom(origin, v.MoveEvent(in))
	}
	var isNews bool
	switch v.Notice {
	case forward.NoNotice:
	case forward.NoticeStranger, forward.NoticeSounding, forward.NoticeOtherTree, forward.NoticeForeignProbe, forward.NoticeForeignChange:
		isNews = !r.isRepeat(in.Now, v.Notice, v.Link)
	case forward.NoticeLLDP:
		isNews = !r.isRepeat(in.Now, v.Notice, v.Link) && len(in.Bytes) <= maxLLDP
	case forward.NoticeOverheard:
		isNews = !r.isRepeat(in.Now, v.Notice, v.Link, uint64(v.Header.Receiver), uint64(v.Header.Ingress))
	case forward.NoticeTunnelled:
		isNews = !r.isRepeat(in.Now, v.Notice, v.Link, uint64(v.Station), uint64(v.Header.Ingress), uint64(v.Header.Egress))
	case forward.NoticeAnnounced:
		isNews = !r.isRepeat(in.Now, v.Notice, v.Link, uint64(v.Move.Station)) && announcements.admits(&meters.announcements, in.Now)
	case forward.NoticeSample:
		isNews = from.sampler.admits(ether.VLAN(v.Station.VLAN()), in.Now)
	default:
		r.handOver(from, t, in, v)
	}
	if isNews {
		from.queue.passFrom(origin, v.Event(in))
	}
}

// handOver is for a frame that the control plane must have itself, and that is dropped if there is no room.
func (r *Reporter) handOver(from *Port, t *forward.Table, in *forward.Arrival, v *forward.Verdict) {
	isAdmitted := v.Notice != forward.NoticeControl || from.AdmitsControl(t.Port(from.id), in.Bytes, in.Now)
	if isAdmitted && from.queue.passFrom(v.Origin(t), v.Event(in)) {
		return
	}
	from.counters.Drop(forward.ControlOverrun, 1)
	if v.Notice == forward.NoticeMulticast && !r.isRepeat(in.Now, v.Notice, v.Link) {
		from.TellOfLoss()
	}
}

// ReportSymptom takes a verdict that shows the symptom of a loop.
func (r *Reporter) ReportSymptom(from *Port, t *forward.Table, in *forward.Arrival, v *forward.Verdict) {
	event := v.SymptomEvent(in)
	if r.isRepeat(in.Now, event.Notice, event.Port, uint64(event.VLAN)) {
		return
	}
	origin := v.Origin(t)
	if symptoms.admits(&from.queue.meters[origin.Slot(originSlots)].symptoms, in.Now) {
		from.queue.passFrom(origin, event)
	}
}
