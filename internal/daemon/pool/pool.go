// Package pool holds all ports but the local one, and opens and closes them in batches.
package pool

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"bridged/control"
	"bridged/internal/base/problem"
	"bridged/internal/config"
	"bridged/internal/daemon/descriptors"
	"bridged/internal/daemon/nicport"
	"bridged/internal/daemon/orphans"
	"bridged/internal/daemon/repairs"
	"bridged/internal/daemon/selection"
	"bridged/internal/forward"
	"bridged/internal/host/nic"
)

// AtOnce is how many ports open or close side by side. Most of that time is spent waiting for the kernel.
const AtOnce = 32

// Pool is for one goroutine. Its maps go by the interfaces' indexes, and are for others to read.
type Pool struct {
	Ports   map[int]*nicport.Port
	Retries selection.Retries
	// PairedAt holds the ports that are held down because their veth peers are ports too.
	PairedAt map[int]time.Time

	loop     *control.Loop
	shared   *nicport.Shared
	surveyor *selection.Surveyor
	fences   *orphans.Fences
	progress func(status string)
}

// New has no ports. It tells progress of each that it opens or closes.
func New(loop *control.Loop, shared *nicport.Shared, surveyor *selection.Surveyor, fences *orphans.Fences, progress func(status string)) *Pool {
	return &Pool{
		Ports: map[int]*nicport.Port{}, Retries: selection.Retries{}, PairedAt: map[int]time.Time{},
		loop: loop, shared: shared, surveyor: surveyor, fences: fences, progress: progress,
	}
}

// attempt is the opening of one interface.
type attempt struct {
	found              *nic.Interface
	isVital, isElastic bool
	// wasTried is false if there was no room for it.
	wasTried bool
	port     *nicport.Port
	err      error
}

// Open opens what a plan adds, without entering it in the pool. A vital interface that fails gives an error. Any other is skipped.
func (p *Pool) Open(plan *selection.Plan, isVital func(name string) bool) (opened []*nicport.Port, err error) {
	attempts := p.attemptsFor(plan.Add, isVital)
	ids, err := p.ReserveIDs(len(attempts))
	if err != nil {
		return nil, err
	}
	for _, a := range attempts[len(ids):] {
		a.err = problem.Errorf("%s would be one more than the %d ports that a bridge can have", a.found.Name, forward.MaxPorts).Cure("name fewer")
		if a.isVital {
			p.FreeIDs(ids...)
			return nil, a.err
		}
	}
	p.tryAll(attempts[:len(ids)], ids, plan.Settings)
	for _, a := range attempts {
		switch {
		case a.err == nil:
			opened = append(opened, a.port)
		case errors.Is(a.err, nic.ErrChanged): // and so there will be another survey
		case a.isVital && !nic.IsGone(p.shared.Kernel, a.found.Index):
			err = cmp.Or(err, a.err)
		default:
			plan.Skipped[a.found.Name] = a.err
			p.Retries.Add(a.found.Index, a.err, a.wasTried)
			if selection.IsGuest(plan.Settings, a.found.Device) {
				p.fences.FenceGuest(a.found)
			}
		}
	}
	return opened, err
}

// attemptsFor puts the vital interfaces first, so that they get the room. NICs and the first few others keep their rings while idle.
func (p *Pool) attemptsFor(added []*nic.Interface, isVital func(name string) bool) []*attempt {
	const mostPorts, mostRings = 8, 16
	var vital, others []*attempt
	for _, found := range added {
		if isVital(found.Name) {
			vital = append(vital, &attempt{found: found, isVital: true})
		} else {
			others = append(others, &attempt{found: found})
		}
	}
	room := min(mostPorts, mostRings/p.shared.Plane.Fanout())
	for _, port := range p.Ports {
		if !port.IsElastic {
			room--
		}
	}
	attempts := slices.Concat(vital, others)
	for i, a := range attempts {
		a.isElastic = i >= room && !a.found.IsNIC()
	}
	return attempts
}

// tryAll goes on for as long as there are file descriptors.
func (p *Pool) tryAll(attempts []*attempt, ids []forward.PortID, settings *config.Settings) {
	done := 0
	for done < len(attempts) {
		room := min(descriptors.RoomForPorts(p.shared.Plane.Fanout()), len(attempts)-done)
		if room == 0 {
			break
		}
		sideBySide(done, done+room, func(i int) {
			p.progress(fmt.Sprintf("Opening port %d of %d", i+1, len(attempts)))
			p.try(attempts[i], ids[i], settings)
		})
		done += room
	}
	for _, a := range attempts[done:] {
		a.err = descriptors.NoRoomFor(a.found.Name)
	}
	p.FreeIDs(ids[done:]...)
}

func (p *Pool) try(a *attempt, id forward.PortID, settings *config.Settings) {
	a.wasTried = true
	a.port, a.err = p.shared.Take(id, a.found, settings, a.isElastic)
	if a.err != nil {
		p.FreeIDs(id)
	} else if err := a.port.Open(settings); err != nil {
		staysFenced := !a.isVital && settings.PortOn(a.found.Device).Role == config.RoleGuest
		a.err = errors.Join(err, p.Close([]*nicport.Port{a.port}, staysFenced))
	}
}

// Close gives the interfaces of some ports back, or keeps them fenced.
func (p *Pool) Close(ports []*nicport.Port, keep bool) error {
	return errors.Join(p.closeEach(ports, keep)...)
}

func (p *Pool) closeEach(ports []*nicport.Port, keep bool) []error {
	if len(ports) == 0 {
		return nil
	}
	// The box may have begun to use one a moment ago.
	census, censusErr := p.shared.Kernel.Census()
	isInUse := func(index int) bool {
		return censusErr != nil || census.ByIndex(index) != nil && p.surveyor.IsOrWasUsed(census.ByIndex(index))
	}
	ids, failures := make([]forward.PortID, len(ports)), make([]error, len(ports))
	sideBySide(0, len(ports), func(i int) {
		p.progress(fmt.Sprintf("Closing port %d of %d", i+1, len(ports)))
		ids[i] = ports[i].Link.ID
		p.shared.Plane.Remove(ids[i])
		if keep {
			ports[i].Claim.Keep()
		} else {
			failures[i] = ports[i].Claim.Release(isInUse(ports[i].Link.Index))
		}
	})
	p.shared.Retire(ports)
	p.FreeIDs(ids...)
	return failures
}

// GiveBack closes ports that have left the bridge, and names those whose interfaces it cannot restore.
func (p *Pool) GiveBack(ports []*nicport.Port) error {
	failures := p.closeEach(ports, false)
	for i, err := range failures {
		if err != nil {
			p.shared.Repairs.AddFailure(ports[i].Interface.Name, repairs.NotRestored, err)
		}
	}
	return errors.Join(failures...)
}

// Replace takes the ports that a plan removes out of the pool and returns them, and enters those that have opened.
func (p *Pool) Replace(plan *selection.Plan, opened []*nicport.Port) (removed []*nicport.Port) {
	for _, index := range plan.Remove {
		if port := p.Ports[index]; port != nil {
			removed = append(removed, port)
			delete(p.Ports, index)
			delete(p.PairedAt, index)
		}
	}
	for _, port := range opened {
		p.Ports[port.Link.Index] = port
		p.fences.Forget(port.Link.Index)
	}
	for index := range p.Ports {
		switch found := plan.Census.ByIndex(index); {
		case found == nil:
		case found.Peer() == nil || p.Ports[found.Peer().Index] == nil || !selection.WaitsForPeer(plan.Settings, found.Device):
			delete(p.PairedAt, index)
		case !p.IsPaired(index):
			p.PairedAt[index] = time.Now()
		}
	}
	return removed
}

// Maintain sees to the ports that events have named, and returns those with which that has failed.
func (p *Pool) Maintain(census *nic.Census, changed map[int]bool, settings *config.Settings) (failed []int) {
	for index, port := range p.Ports {
		found := census.ByIndex(index)
		if found != nil && (changed[nic.Everything] || port.IsAmong(changed)) && !port.Maintain(found, settings) {
			failed = append(failed, index)
		}
	}
	return failed
}

// IsPaired reports whether a port is held down for its peer.
func (p *Pool) IsPaired(index int) bool { return !p.PairedAt[index].IsZero() }

// ForgetGuestsRouters takes back what guests have advertised to the box before their fences stood.
func (p *Pool) ForgetGuestsRouters(census *nic.Census) {
	routes := p.surveyor.Routes
	for _, found := range census.Interfaces {
		isFenced := p.Ports[found.Index] != nil || p.fences.Has(found.Index)
		if !isFenced || !found.HasHeardGuestsRouter(routes.Counts()) {
			continue
		}
		switch removed, err := p.shared.Kernel.ForgetRouters(found); {
		case err != nil && !nic.IsGone(p.shared.Kernel, found.Index):
			p.shared.Repairs.AddFailure(found.Name, repairs.RouterStays, err)
		case removed:
			p.shared.Repairs.Add(found.Name, repairs.RouterForgotten)
		}
		routes.Changed(nic.Everything)
	}
}

func sideBySide(from, to int, do func(i int)) {
	var group errgroup.Group
	group.SetLimit(AtOnce)
	for i := from; i < to; i++ {
		group.Go(func() error {
			do(i)
			return nil
		})
	}
	_ = group.Wait() // none fails
}

// ReserveIDs gets port IDs from the control plane. It returns fewer if the bridge is full.
func (p *Pool) ReserveIDs(count int) (ids []forward.PortID, err error) {
	if count == 0 {
		return nil, nil
	}
	err = p.loop.Do(func(b *control.Bridge) {
		for range count {
			id, found := b.ReservePort()
			if !found {
				return
			}
			ids = append(ids, id)
		}
	})
	return ids, err
}

// FreeIDs follows the closing of ports, or a failure to open them.
func (p *Pool) FreeIDs(ids ...forward.PortID) {
	if len(ids) == 0 {
		return
	}
	_ = p.loop.Do(func(b *control.Bridge) { // fails only while stopping
		for _, id := range ids {
			b.FreePort(id)
		}
	})
}
