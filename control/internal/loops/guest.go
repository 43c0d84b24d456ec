package loops

import (
	"time"

	"bridged/control/internal/wires"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
)

// No BPDU keeps a guest port out of a loop. So it is probed without a symptom: when it opens, and when a BPDU shows a bridge behind it.

const (
	// surveyFor gives a few probes, since the loop's other port may open a moment later.
	surveyFor = 2*fastInterval + fastInterval/2
	// surveyPause is the least time between two surveys that BPDUs cause.
	surveyPause = 2 * time.Second
)

// announces reports whether a flush of a port for a loop is a topology change as well.
func (l *Part) announces(p *wires.Port) bool {
	return !p.IsGuest() || l.ports.Of(p).guestChanges.Allow(l.facts.Now)
}

// survey says when a guest port's VLANs are probed.
type survey struct {
	// isOwed is set from when the port opens until it is probed.
	isOwed bool
	// wasOpen is as of the last change of the wires.
	wasOpen bool
	nextAt  mono.Time
	// from is where the next one starts, on a port that has more VLANs than searches.
	from ether.VLAN
}

func (s *survey) deadline() mono.Time {
	if s.isOwed {
		return 0
	}
	return mono.Never
}

func (l *Part) followGuest(change wires.Change) {
	p := change.Port
	s := &l.ports.Of(p).survey
	isOpen := p.Settings().Role == config.RoleGuest && p.IsEthernet()
	if isOpen && (!s.wasOpen || change.Kind != wires.Updated) {
		s.isOwed = true
		l.wake(p)
	}
	s.wasOpen = isOpen
}

// HearBPDU takes the news of one, which counts only on a port that does not obey it.
func (l *Part) HearBPDU(p *wires.Port) {
	if s := &l.ports.Of(p).survey; p.IsGuest() && l.facts.Now >= s.nextAt {
		s.nextAt = l.facts.Now.Add(surveyPause)
		s.isOwed = true
		l.wake(p)
	}
}

func (l *Part) runSurvey(p *wires.Port) {
	s := &l.ports.Of(p).survey
	if !s.isOwed {
		return
	}
	s.isOwed = false
	for _, vlan := range s.nextVLANs(p.Settings()) {
		if found := l.search(p, vlan); found != nil {
			found.until = max(found.until, l.facts.Now.Add(surveyFor))
		}
	}
}

// nextVLANs leaves half of the searches to the symptoms. Of a trunk for all VLANs it has only the untagged one.
func (s *survey) nextVLANs(settings config.Port) (vlans []ether.VLAN) {
	if settings.Carries(settings.PVID) {
		vlans = append(vlans, settings.PVID)
	}
	if settings.Tagged == nil {
		return vlans
	}
	for range ether.MaxVLAN {
		s.from = s.from%ether.MaxVLAN + 1
		if settings.Tagged.Has(s.from) {
			vlans = append(vlans, s.from)
		}
		if len(vlans) == maxSearches/2 {
			break
		}
	}
	return vlans
}
