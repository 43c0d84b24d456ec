package selection

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"time"

	"bridged/internal/config"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// AwaitPause is the time between two looks at interfaces that no event announces.
const AwaitPause = 50 * time.Millisecond

// Start has the rules for the first plan. A start refuses an interface that is named outright and cannot be a port, since
// that is most likely a mistake. It must not refuse what the last daemon has lived with, or a restart would cut the box off.
type Start struct {
	Surveyor *Surveyor
	// Wait is how long the start waits for the interfaces that are named outright.
	Wait     time.Duration
	Log      *slog.Logger
	Progress func(status string)
}

// Await returns the first plan, once udev is done and the named interfaces exist or the wait is over. It shows each plan to seen.
func (s Start) Await(ctx context.Context, settings *config.Settings, seen func(*Plan)) (Plan, error) {
	start, isAnnounced := time.Now(), false
	for {
		p, err := s.Surveyor.Survey(settings, settings, nil)
		if err != nil {
			return p, err
		}
		settings = p.Settings
		seen(&p)
		waited := time.Since(start)
		awaited, err := s.awaited(&p, waited)
		if err != nil || len(awaited) == 0 {
			return p, err
		}
		if !isAnnounced && waited > time.Second {
			s.Log.Info("waiting for", "interfaces", awaited)
			isAnnounced = true
		}
		s.Progress("Waiting for " + strings.Join(awaited[:min(len(awaited), 8)], ", "))
		select {
		case <-ctx.Done():
			return p, errors.New("stopped while waiting for " + awaited[0])
		case <-time.After(AwaitPause):
		}
	}
}

// awaited returns the interfaces that are still worth waiting for, or why the start fails.
func (s Start) awaited(p *Plan, waited time.Duration) (awaited []string, err error) {
	required := s.required(p)
	missing := Missing(p.Census, required)
	if waited < max(s.Wait, udevPatience) {
		awaited = p.Pending
	}
	// In a restart, hosts are waiting behind the ports that are there.
	isRestart := s.Surveyor.recalled.IsRestart() && len(p.Add) > 0
	if waited < s.Wait && !isRestart {
		awaited = append(awaited, missing...)
	}
	switch refusal := p.refused(required); {
	case refusal != nil && !s.goesOnWithout(len(p.Add)+len(awaited)):
		return nil, refusal
	case len(awaited) > 0:
		return awaited, nil
	case !s.goesOnWithout(len(p.Add)):
		return nil, p.Check(required)
	case len(missing) > 0:
		s.Log.Warn("starting without", "interfaces", missing)
	}
	return nil, nil
}

func (s Start) required(p *Plan) []string {
	return slices.DeleteFunc(p.Required(nil), s.Surveyor.recalled.Tolerates)
}

// goesOnWithout holds for a service that has other ports. A NIC that has died must not keep a box that boots from its other links.
func (s Start) goesOnWithout(otherPorts int) bool { return s.Wait > 0 && otherPorts > 0 }

// Vital lists the interfaces that must open, or else the start fails.
func (s Start) Vital(first *Plan) []string {
	if s.goesOnWithout(len(first.Add) - 1) {
		return nil
	}
	return s.required(first)
}

// CheckNewNames refuses a NIC that the last good settings do not name and that may be misspelt, so that the start goes on with those.
// They are no better if the file has dropped one of theirs that gives no port any more, as after NICs were renamed.
func (s Start) CheckNewNames(first *Plan, lastGood *config.Settings) error {
	if lastGood == nil {
		return nil
	}
	lastGood = lastGood.WithKernelNames(first.Census.AltNames())
	wanted := first.Settings.Patterns()
	for _, pattern := range lastGood.Patterns() {
		givesPort := func(found *nic.Interface) bool { return config.Match(pattern, found.Name) && !s.Surveyor.IsUsed(found) }
		if pattern != lastGood.Tap && !slices.Contains(wanted, pattern) && !slices.ContainsFunc(first.Census.Interfaces, givesPort) {
			return nil
		}
	}
	return first.Check(first.Required(lastGood))
}

// OpeningOrder puts first the NICs and what led to a bridge, then named ports, then those of the last daemon.
// A bridge that is full leaves out the last.
func (s Start) OpeningOrder(first *Plan) []*nic.Interface {
	recalled := s.Surveyor.recalled
	var cables, named, former, others []*nic.Interface
	for _, found := range first.Add {
		switch peer := recalled.Saved(found).Peer; {
		case found.IsNIC() || peer == netdev.AnotherDaemon || peer == netdev.AnotherSwitch:
			cables = append(cables, found)
		case first.Settings.Names(found.Name):
			named = append(named, found)
		case recalled.PortAt(found.Index) != nil:
			former = append(former, found)
		default:
			others = append(others, found)
		}
	}
	return slices.Concat(cables, named, former, others)
}

// Faulty lists the interfaces that are named outright and that a start would refuse.
func (p *Plan) Faulty(hasFailed func(index int) bool) []string {
	required := p.Required(nil)
	faulty := Missing(p.Census, required)
	for _, found := range p.Census.Interfaces {
		_, hasConflict := p.Conflicts[found.Index]
		if (p.Skipped[found.Name] != nil || hasConflict || hasFailed(found.Index)) && slices.Contains(required, found.Name) {
			faulty = append(faulty, found.Name)
		}
	}
	return faulty
}
