// Package carrier tells the control plane and the dataplane the state of each port's link, and gives the local port its carrier.
// It works beside the opening and closing of ports, which is slow, and no status request takes its lock.
package carrier

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"bridged/control"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

const (
	// pollPause bounds how long a cut core link goes unnoticed when the kernel reports it late.
	pollPause = 25 * time.Millisecond
	// recheckPause keeps a stream of send errors from becoming a stream of queries.
	recheckPause = 2 * time.Millisecond
)

// Plane is what the links need of the dataplane.
type Plane interface {
	Table() *forward.Table
	Retune(forward.PortID, netdev.Tuning)
	Busy() bool
	CarrierRechecks() <-chan struct{}
	CarriersChecked(asked mono.Time)
}

// Link is the link of one port. Its exported fields are set before it is added.
type Link struct {
	ID    forward.PortID
	Index int
	// MayReachLAN is set if it may lead to the rest of the LAN.
	MayReachLAN, IsNIC bool
	// Saved is what the last daemon knew of the port, at a start.
	Saved *netdev.SavedPort
	// TAP is the device of a local port.
	TAP nic.LocalPort

	// told is what the control plane was last told, and device what it is about to be.
	told       atomic.Pointer[netdev.Device]
	device     netdev.Device
	tuning     netdev.Tuning
	diversion  netdev.Diversion
	isHeldDown bool
}

// NewLink starts from what is known of an interface.
func NewLink(id forward.PortID, index int, device netdev.Device) *Link {
	link := &Link{ID: id, Index: index, device: device}
	link.told.Store(&device)
	return link
}

// Device is what the control plane was last told. It takes no lock.
func (l *Link) Device() netdev.Device { return *l.told.Load() }

// Links are those of all ports. They are safe for concurrent use.
type Links struct {
	kernel  nic.Links
	plane   Plane
	control *control.Loop
	// bell wakes FollowLocal.
	bell chan struct{}
	// localFailure says why the local port's device does not take a carrier.
	localFailure atomic.Pointer[error]

	mu    sync.Mutex
	links map[int]*Link
	local localEnd
}

// New has no links yet. It must come before the loop runs.
func New(kernel nic.Links, plane Plane, loop *control.Loop) *Links {
	s := &Links{kernel: kernel, plane: plane, control: loop, bell: make(chan struct{}, 1), links: map[int]*Link{}}
	s.localFailure.Store(new(error))
	loop.Published = s.ring
	return s
}

// Change is a change of the set of ports, which the control plane takes in one step.
type Change struct {
	Remove, Add []*Link
	// IsHeldDown picks the ports, by index, that must seem to have no carrier.
	IsHeldDown func(index int) bool
	// Configure runs on the control plane's goroutine, after the removals and before the additions. It may be nil.
	Configure func(*control.Bridge)
	// Applied runs last, and on that goroutine too if the control plane has anything to hear.
	Applied func()
}

// Apply fails only if the control plane has stopped.
func (s *Links) Apply(change Change) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, link := range change.Remove {
		delete(s.links, link.Index)
	}
	for _, link := range change.Add {
		s.links[link.Index] = link
		link.isHeldDown = change.IsHeldDown(link.Index)
		if link.TAP != nil {
			s.attachLocal(link)
		}
		s.inspect(link)
	}
	if change.Configure == nil && len(change.Remove)+len(change.Add) == 0 {
		change.Applied()
	} else {
		err = s.control.Do(func(b *control.Bridge) {
			for _, link := range change.Remove {
				b.RemovePort(link.ID)
			}
			if change.Configure != nil {
				change.Configure(b)
			}
			for _, link := range change.Add {
				s.tell(b, link)
			}
			change.Applied()
		})
	}
	s.refreshWhere(func(link *Link) bool {
		was := link.isHeldDown
		link.isHeldDown = change.IsHeldDown(link.Index)
		return link.isHeldDown != was
	})
	return err
}

// Tune passes on how a port is best sent to, and which of its frames are diverted. The link need not have been added.
func (s *Links) Tune(link *Link, tuning netdev.Tuning, diversion netdev.Diversion) {
	s.mu.Lock()
	defer s.mu.Unlock()
	link.tuning = tuning
	link.diversion = diversion
	if s.links[link.Index] != link {
		return
	}
	s.retune(link)
	if diversion != link.device.Diversion {
		s.refresh(link)
	}
}

// StopCaching takes the kernel cache from all ports at once.
func (s *Links) StopCaching() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, link := range s.links {
		link.tuning.Caching = netdev.Caching{}
		s.retune(link)
	}
}

// Refresh reads the state of an interface again if it is a port, or of all ports for nic.Everything.
func (s *Links) Refresh(index int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if index == nic.Everything {
		s.refreshWhere(func(*Link) bool { return true })
	} else if link := s.links[index]; link != nil {
		s.refresh(link)
	}
}

// Poll asks the drivers for carriers until ctx ends. While frames flow it asks about core links, and about NICs whose
// qdisc hides their send errors. It asks about all ports when the dataplane wants a recheck. An idle link is left to its hellos.
func (s *Links) Poll(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		isRecheck := false
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		case <-s.plane.CarrierRechecks():
			isRecheck = true
		}
		asked := mono.Now()
		if s.askDrivers(isRecheck) && s.plane.Busy() {
			timer.Reset(pollPause)
		}
		if isRecheck {
			s.plane.CarriersChecked(asked)
			time.Sleep(recheckPause)
		}
	}
}

func (s *Links) askDrivers(isRecheck bool) (anyPolled bool) {
	table := s.plane.Table()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.refreshWhere(func(link *Link) bool {
		entry := table.Port(link.ID)
		isPolled := entry.Neighbor != 0 || entry.Medium || link.tuning.OwnQdisc
		anyPolled = anyPolled || isPolled
		if !isPolled && !isRecheck {
			return false
		}
		up, known := s.kernel.Carrier(link.device.Name)
		return known && up != link.device.Carrier || !known && isRecheck
	})
	return anyPolled
}

func (s *Links) refreshWhere(isStale func(*Link) bool) {
	var stale []*Link
	for _, link := range s.links {
		if isStale(link) {
			stale = append(stale, link)
		}
	}
	s.refresh(stale...)
}

// refresh tells both planes the present state of some links.
func (s *Links) refresh(links ...*Link) {
	var changed []*Link
	for _, link := range links {
		if s.inspect(link) {
			changed = append(changed, link)
		}
	}
	if len(changed) == 0 {
		return
	}
	_ = s.control.Do(func(b *control.Bridge) { // fails only while stopping
		for _, link := range changed {
			s.tell(b, link)
		}
	})
}

// tell hands over what the last daemon has saved only once. For the local port that is when it first has a carrier.
func (s *Links) tell(b *control.Bridge, link *Link) {
	b.SetPort(link.ID, link.device)
	link.told.Store(new(link.device))
	if link.TAP != nil {
		s.local.recall(b)
	} else if link.Saved != nil {
		b.Recall(link.ID, *link.Saved)
		link.Saved = nil
	}
}

// inspect reads a link's present state, tunes the dataplane to it, and reports whether the control plane must hear of it.
func (s *Links) inspect(link *Link) (isChanged bool) {
	before := link.device
	found, err := s.kernel.Inspect(link.Index)
	device := found.Device
	switch {
	case errors.Is(err, nic.ErrGone):
		device = before
		device.Carrier = false
	case err != nil:
		device = before
		// Asking the driver takes no new descriptor.
		if up, known := s.kernel.Carrier(device.Name); known && link.TAP == nil {
			device.Carrier = up
		}
	case link.TAP != nil:
		// The device's carrier follows the port's, and not the other way.
		device.Carrier = found.IsUp && s.local.isOn
		device.CarrierChanges = 0
	}
	device.Carrier = device.Carrier && !link.isHeldDown
	device.Diversion = link.diversion
	if link.TAP != nil {
		device.Local = true
		device.BoxAddress = cmp.Or(s.local.BoxAddress, device.BoxAddress, device.Address)
		device.Address = s.local.InnerAddress
		device.LeadsOut = s.local.LeadsOut
	}
	link.device = device
	s.retune(link)
	return device != before
}

func (s *Links) retune(link *Link) {
	link.tuning.Speed = link.device.Speed
	s.plane.Retune(link.ID, link.tuning)
}
