package health

import (
	"slices"
	"time"

	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/forward"
)

const (
	// A spell of drops ends after this much quiet. One that is always named stays longer, since a single frame may be all there is to see.
	spellQuiet       = 10 * time.Second
	spellQuietAlways = 30 * time.Second
	// A spell is lasting once it has had drops at three looks, each at least lookGap after the one before.
	lastingLooks = 3
	lookGap      = 900 * time.Millisecond
	// heavyShare is the one in so many of a port's frames from which overload counts.
	heavyShare = 100
)

// dropWatch turns the ports' counters into notes that come and go with the drops. It goes by the ports' names.
type dropWatch map[string]*portDrops

type portDrops struct {
	mtu    int
	spells map[forward.Reason]*spell
}

// spell is a time in which a port keeps dropping for a reason.
type spell struct {
	// looks counts those that saw drops.
	looks              int
	lastLook, lastDrop time.Time
	// dropsBefore and framesBefore are the port's counters at lastLook.
	dropsBefore, framesBefore uint64
}

// dropFinding is a spell that is worth a note.
type dropFinding struct {
	reason forward.Reason
	count  uint64
}

// look may be called as often as anyone asks. The urgent reasons are named at once.
func (w dropWatch) look(now time.Time, port string, mtu int, counters api.Counters, urgent ...forward.Reason) (findings []dropFinding) {
	own := w[port]
	if own == nil {
		own = &portDrops{mtu: mtu, spells: map[forward.Reason]*spell{}}
		w[port] = own
	}
	for reason := range forward.Reasons {
		count := counters.Drops[reason.String()]
		concern := dropAdvices[reason].concern
		if slices.Contains(urgent, reason) {
			concern = always
		}
		if count == 0 || concern == never {
			continue
		}
		if own.spells[reason] == nil {
			own.spells[reason] = &spell{}
		}
		s := own.spells[reason]
		s.follow(now, concern, count, counters.Received.Frames+counters.Sent.Frames)
		if reason == forward.TooBig && mtu > own.mtu {
			s.looks = 0
		}
		if s.looks >= lastingLooks || s.looks > 0 && concern == always {
			findings = append(findings, dropFinding{reason: reason, count: count})
		}
	}
	own.mtu = mtu
	return findings
}

func (s *spell) follow(now time.Time, concern concern, count, frames uint64) {
	if count < s.dropsBefore || frames < s.framesBefore {
		*s = spell{} // the port was taken anew
	}
	quiet := spellQuiet
	if concern == always {
		quiet = spellQuietAlways
	}
	if now.Sub(s.lastDrop) >= quiet {
		s.looks = 0
	}
	hasDropped := count > s.dropsBefore
	if now.Sub(s.lastLook) < lookGap && (concern != always || !hasDropped) {
		return
	}
	isLight := concern == ifHeavy && (count-s.dropsBefore)*heavyShare < frames-s.framesBefore
	if hasDropped && !isLight {
		s.looks++
		s.lastDrop = now
	}
	s.lastLook = now
	s.dropsBefore = count
	s.framesBefore = frames
}

// end ends the spells of some ports, since the admin may have cured them. One that goes on is soon named again.
func (w dropWatch) end(pattern string) {
	for name, drops := range w {
		if config.Match(pattern, name) {
			for _, s := range drops.spells {
				s.looks = 0
			}
		}
	}
}
