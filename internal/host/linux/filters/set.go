package filters

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"bridged/internal/host/linux/tc"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// kernel is a tc.Interface, or a test's.
type kernel interface {
	List() ([]tc.Listed, error)
	Put(tc.Filter) error
	Remove(tc.ID) error
	AddClsact() (isAdded bool, err error)
	RemoveClsact() (isRemoved bool, err error)
}

// Set is the daemon's filters on one interface. It is not safe for concurrent use.
type Set struct {
	kernel kernel
	needs  needs
	own    own
	// exposed says why the fence is not whole, if so.
	exposed error
	// The kernel has refused to pick among refusedQueues, for the reason queuesErr. It is not asked for that number again.
	refusedQueues int
	queuesErr     error
}

// Report is what Maintain has found, and what it could not do.
type Report struct {
	// Others includes the Port's.
	Others Others
	// Exposed says why the box's stack cannot be kept off the interface, if so.
	Exposed error
	// Restored is set if the fence or the choice of queues had gone, and DiversionLost if a filter of the diversion had.
	Restored, DiversionLost, GapsChanged bool
	// PicksQueues is set while a filter does that.
	PicksQueues bool

	CacheErr, QueuesErr, BypassErr error
}

var errHalfFence = errors.New("it has an ingress qdisc where clsact is needed")

// Open takes over the filters that an earlier daemon has left, with their undo record. It changes nothing.
func Open(i *nic.Interface) (*Set, error) { return open(tc.Interface(i.Index), i.Qdiscs.HasIngress) }

func open(k kernel, hasIngressQdisc bool) (*Set, error) {
	s := &Set{kernel: k, own: own{}}
	s.needs.HasIngressQdisc = hasIngressQdisc
	listed, err := s.list(hasIngressQdisc)
	for _, f := range listed {
		if !isOurs(f) {
			continue
		}
		if isFence(f.ID) && !s.IsFenced() {
			s.needs.undo = undoIn(f.Handle)
		}
		s.own[f.ID] = tc.Filter{}
	}
	return s, err
}

// list takes each filter of an ingress qdisc once. That shows them on both hooks.
func (s *Set) list(hasIngressQdisc bool) ([]tc.Listed, error) {
	listed, err := s.kernel.List()
	isDouble := func(f tc.Listed) bool {
		if f.Priority == queueID.Priority && f.Handle == queueID.Handle {
			return f.Hook == tc.Ingress // a late census has led it there, and only as an egress filter is it known as ours
		}
		return f.Hook == tc.Egress
	}
	if hasIngressQdisc {
		listed = slices.DeleteFunc(listed, isDouble)
	}
	return listed, err
}

// IsEmpty reports whether the interface had none of a daemon's filters at the last look.
func (s *Set) IsEmpty() bool { return len(s.own) == 0 }

// IsFenced reports whether it had a fence on either hook.
func (s *Set) IsFenced() bool { return s.has(ingressFence) || s.has(egressFence) }

func (s *Set) has(slot tc.Slot) bool {
	for id := range s.own {
		if id.Slot == slot {
			return true
		}
	}
	return false
}

// Undo returns the record.
func (s *Set) Undo() Undo { return s.needs.undo }

// Fence puts up the fence with a record, and removes all else that an earlier daemon has left.
// Its error is that of a removal. Maintain tells if the fence does not stand.
func (s *Set) Fence(gaps Gaps, undo Undo) error {
	s.needs.Gaps = gaps
	s.needs.undo = undo
	failed := s.applyWithHooks()
	return cmp.Or(failed[cacheSlot], failed[divertSlot], failed[queueSlot], failed[bypassSlot])
}

// Remember changes the record.
func (s *Set) Remember(undo Undo) error {
	isChanged := undo != s.needs.undo
	s.needs.undo = undo
	if !isChanged || s.exposed != nil {
		return nil //nolint:nilerr // Maintain keeps trying to put up the fence
	}
	now, err := open(s.kernel, false)
	if err != nil || !now.IsFenced() {
		return err // Maintain puts it back, and reports that
	}
	return s.apply().ofFence()
}

// Divert changes the diversion. The zero value ends it.
func (s *Set) Divert(diversion Diversion) error {
	s.needs.diversion = diversion
	failed := s.apply()
	if diversion.Finisher == 0 {
		return failed[divertSlot]
	}
	return cmp.Or(failed[divertSlot], failed.ofFence())
}

// Maintain reads the interface's filters, and makes them what a port needs.
func (s *Set) Maintain(port Port) (Report, error) {
	listed, err := s.list(port.HasIngressQdisc)
	if err != nil {
		return Report{}, err
	}
	port.Others = port.Others.plus(listed)
	lost := s.follow(listed)
	if port.HasIngressQdisc != s.needs.HasIngressQdisc {
		// If the census was late, the egress fence has overwritten the ingress one.
		for id := range s.own {
			s.own[id] = tc.Filter{}
		}
	}
	r := Report{Others: port.Others, GapsChanged: port.Gaps != s.needs.Gaps}
	wasFenced := s.exposed == nil
	failed := s.applyPort(port)

	r.Exposed = s.exposed
	r.PicksQueues = s.has(queueSlot)
	fenceLost := slices.ContainsFunc(lost, isFence)
	r.Restored = s.exposed == nil && (wasFenced && fenceLost || port.TxQueues > 0 && slices.Contains(lost, queueID))
	if s.needs.diversion.Frames != netdev.DivertsNothing {
		r.DiversionLost = slices.Contains(lost, divertID) || slices.Contains(lost, leaseID)
	}
	r.CacheErr = failed[cacheSlot]
	r.BypassErr = failed[bypassSlot]
	r.QueuesErr = cmp.Or(s.queuesErr, failed[queueSlot])
	return r, nil
}

func (o Others) plus(listed []tc.Listed) Others {
	for _, f := range listed {
		switch {
		case isOurs(f):
		case f.Hook == tc.Egress:
			o.AtEgress = true
		default:
			o.AtIngress = true
			o.Preempt = o.Preempt || f.Priority <= divertSlot.Priority
		}
	}
	return o
}

// follow makes s.own agree with a listing, and returns the filters that have gone.
func (s *Set) follow(listed []tc.Listed) (lost []tc.ID) {
	before := s.own
	s.own = own{}
	for _, f := range listed {
		if isOurs(f) {
			s.own[f.ID] = before[f.ID]
			delete(before, f.ID)
		}
	}
	return slices.Collect(maps.Keys(before))
}

// applyPort leaves the choice of queues to a kernel that lacks act_skbedit, or is older than Linux 5.19.
func (s *Set) applyPort(port Port) failures {
	if port.TxQueues == s.refusedQueues {
		port.TxQueues = 0
	} else {
		s.refusedQueues = 0
		s.queuesErr = nil
	}
	s.needs.Port = port
	failed := s.applyWithHooks()
	if port.TxQueues == 0 || failed[queueSlot] == nil {
		return failed
	}
	s.refusedQueues = port.TxQueues
	s.queuesErr = failed[queueSlot]
	return s.applyPort(port)
}

// applyWithHooks adds clsact first, unless the fence shows that it is there.
func (s *Set) applyWithHooks() (failed failures) {
	if s.needs.HasIngressQdisc {
		failed = s.apply()
		s.exposed = cmp.Or(failed.ofFence(), errHalfFence)
		return failed
	}
	if !s.IsFenced() {
		isAdded, err := s.kernel.AddClsact()
		if err != nil {
			s.exposed = err
			return nil
		}
		s.needs.undo.AddedClsact = s.needs.undo.AddedClsact || isAdded
	}
	failed = s.apply()
	s.exposed = failed.ofFence()
	return failed
}

// failures holds the first error in each slot.
type failures map[tc.Slot]error

func (f failures) ofFence() error { return cmp.Or(f[ingressFence], f[egressFence]) }

func (f failures) add(slot tc.Slot, err error) { f[slot] = cmp.Or(f[slot], err) }

func (s *Set) apply() failures { return s.makeSo(wanted(s.needs, s.own)) }

// makeSo puts the filters that are lacking or differ, and only then removes the others. So a fence with
// a new handle stands before the old one goes. If it is refused, the old one stays and nothing more is put.
func (s *Set) makeSo(filters []tc.Filter) failures {
	failed := failures{}
	unwanted := maps.Clone(s.own)
	for _, f := range filters {
		delete(unwanted, f.ID)
		isHeldUp := failed[f.Slot] != nil || !isFence(f.ID) && failed.ofFence() != nil
		if !isHeldUp && !s.own[f.ID].Equal(f) {
			failed.add(f.Slot, s.put(f))
		}
	}
	// The fence goes last, since it has the record and keeps the box's stack from speaking.
	for id := range unwanted {
		if !isFence(id) {
			failed.add(id.Slot, s.remove(id))
		}
	}
	for id := range unwanted {
		if isFence(id) && failed.ofFence() == nil {
			failed.add(id.Slot, s.remove(id))
		}
	}
	return failed
}

func (s *Set) put(f tc.Filter) error {
	err := s.kernel.Put(f)
	if err == nil {
		s.own[f.ID] = f
	}
	return err
}

func (s *Set) remove(id tc.ID) error {
	err := s.kernel.Remove(id)
	if err == nil {
		delete(s.own, id)
	}
	return err
}

// RemoveAll also removes the hooks, if the daemon has added them and nobody else uses them.
func (s *Set) RemoveAll() error {
	listed, err := s.kernel.List()
	if err != nil {
		return err
	}
	if s.needs.undo.AddedClsact && (Others{}).plus(listed) == (Others{}) {
		if isRemoved, err := s.kernel.RemoveClsact(); isRemoved || err != nil {
			return err
		}
	}
	s.follow(listed)
	failed := s.makeSo(nil)
	for _, slot := range slots {
		err = errors.Join(err, failed[slot])
	}
	return err
}
