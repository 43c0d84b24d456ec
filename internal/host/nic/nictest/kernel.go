// Package nictest is a kernel in memory, with which the daemon's parts are tested without root.
package nictest

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// Link is an interface of the fake kernel.
type Link struct {
	nic.Interface

	// A test sets these.
	Routes   nic.RouteCount
	Counters nic.Counters
	// Hidden is a use that no event tells of, unless it is the zero value.
	Hidden                                          nic.Use
	AwaitsUdev, TakenByOther, Backlogged, KeepsSome bool
	// Drifted lasts until the next Maintain. That returns Findings, and then clears what they report as restored, lost or changed.
	Drifted  bool
	Findings nic.Findings
	// Each error fails its operation for as long as it is set.
	TakeErr, MaintainErr, MTUErr, FinisherErr, DivertErr, ReleaseErr error

	// The daemon's work shows in these. A link that is fenced and not claimed was kept, or left by a dead daemon.
	Claimed, Fenced, Tentative, WantsTCX, Persists bool
	// Finisher is the index of the link that frames are diverted to, or zero.
	Finisher  int
	TrustsUDP bool
	// These count calls.
	Takes, Maintains, Expiries, QdiscRetries, Resolves int

	// The undo record.
	wasDown   bool
	formerMTU int
}

// NIC returns a PCI device that is down, with a cable. Its carrier shows once it is up.
func NIC(name string) nic.Interface {
	i := virtual(name, nic.TypeNIC, netdev.OtherKind)
	i.Bus = "pci"
	i.Speed = 1000
	return i
}

// Veth returns one whose peer is in another namespace.
func Veth(name string) nic.Interface { return virtual(name, "veth", netdev.Veth) }

// TAP returns a guest's device.
func TAP(name string) nic.Interface { return virtual(name, "tuntap", netdev.TAP) }

func virtual(name, linkType string, kind netdev.Kind) nic.Interface {
	return nic.Interface{Device: netdev.Device{Name: name, Kind: kind, MTU: 1500, Carrier: true}, Type: linkType, IsEthernet: true}
}

// Kernel is a nic.Kernel. It is safe for concurrent use.
type Kernel struct {
	mu        sync.Mutex
	links     map[int]*Link
	lastIndex int
	features  nic.Features
	failure   error
	watchers  map[*watcher]bool
}

var _ nic.Kernel = (*Kernel)(nil)

// New returns a recent kernel without interfaces.
func New() *Kernel {
	return &Kernel{links: map[int]*Link{}, watchers: map[*watcher]bool{}, features: nic.Features{DescribesUDP: true}}
}

// Add gives an interface the next index, which it returns, and an address unless it has one.
func (k *Kernel) Add(i nic.Interface) int {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.add(i).Index
}

func (k *Kernel) add(i nic.Interface) *Link {
	k.lastIndex++
	i.Index = k.lastIndex
	if i.Address == 0 {
		i.Address = 0x0200_0000_0000 + ether.Addr(i.Index)
	}
	k.links[i.Index] = &Link{Interface: i}
	k.announce(i.Index, false)
	return k.links[i.Index]
}

// Change edits a link and sends the events. The edit must not call the kernel.
func (k *Kernel) Change(name string, edit func(*Link)) {
	k.mu.Lock()
	defer k.mu.Unlock()
	l := k.mustFind(name)
	before := *l
	edit(l)
	if l.Carrier != before.Carrier {
		l.CarrierChanges++
	}
	if l.Routes != before.Routes {
		k.announce(l.Index, true)
	}
	k.announce(l.Index, false)
}

// ChangeQuietly is Change without events, as for counters or a carrier that the kernel reports late.
func (k *Kernel) ChangeQuietly(name string, edit func(*Link)) {
	k.mu.Lock()
	defer k.mu.Unlock()
	edit(k.mustFind(name))
}

// Remove deletes a link.
func (k *Kernel) Remove(name string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.remove(k.mustFind(name).Index)
}

func (k *Kernel) remove(index int) {
	delete(k.links, index)
	k.announce(index, false)
}

// Link returns a copy, or the zero value if no link has the name.
func (k *Kernel) Link(name string) Link {
	k.mu.Lock()
	defer k.mu.Unlock()
	if l := k.find(name); l != nil {
		return *l
	}
	return Link{}
}

// SetFeatures makes it another kernel.
func (k *Kernel) SetFeatures(features nic.Features) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.features = features
}

// FailListings makes Census, CountRoutes and Counters fail, or with nil work again.
func (k *Kernel) FailListings(err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.failure = err
}

func (k *Kernel) find(name string) *Link {
	for _, l := range k.links {
		if l.Name == name || slices.Contains(l.AltNames, name) {
			return l
		}
	}
	return nil
}

func (k *Kernel) mustFind(name string) *Link {
	l := k.find(name)
	if l == nil {
		panic(fmt.Sprintf("nictest: there is no interface %s", name))
	}
	return l
}

// with runs use on a link, under the lock.
func (k *Kernel) with(index int, use func(*Link) error) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if l := k.links[index]; l != nil {
		return use(l)
	}
	return nic.ErrGone
}

// update is with for what cannot fail. It returns a copy, or the zero value for a link that is gone.
func (k *Kernel) update(index int, edit func(*Link)) (after Link) {
	_ = k.with(index, func(l *Link) error {
		edit(l)
		after = *l
		return nil
	})
	return after
}

func (k *Kernel) at(index int) Link { return k.update(index, func(*Link) {}) }

// shown is the interface as the kernel reports it.
func (l Link) shown() nic.Interface {
	l.Carrier = l.Carrier && l.IsUp
	return l.Interface
}

// list collects something of each link.
func list[T any](k *Kernel, of func(*Link) T) (map[int]T, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.failure != nil {
		return nil, k.failure
	}
	all := map[int]T{}
	for index, l := range k.links {
		all[index] = of(l)
	}
	return all, nil
}

// Census implements nic.Inventory.
func (k *Kernel) Census() (*nic.Census, error) {
	all, err := list(k, func(l *Link) *nic.Interface {
		i := l.shown()
		i.Speed = 0
		return &i
	})
	if err != nil {
		return nil, err
	}
	return nic.NewCensus(slices.Collect(maps.Values(all))...), nil
}

// CountRoutes implements nic.Inventory.
func (k *Kernel) CountRoutes() (nic.Routes, error) {
	return list(k, func(l *Link) nic.RouteCount { return l.Routes })
}

// IndexOf implements nic.Inventory.
func (k *Kernel) IndexOf(name string) int { return k.Link(name).Index }

// NameOf implements nic.Inventory.
func (k *Kernel) NameOf(name string) string {
	if l := k.Link(name); l.Index != 0 {
		return l.Name
	}
	return name
}

// HiddenUse implements nic.Inventory.
func (k *Kernel) HiddenUse(i *nic.Interface) (nic.Use, bool) {
	use := k.at(i.Index).Hidden
	return use, use != nic.Use{}
}

// AwaitsUdev implements nic.Inventory.
func (k *Kernel) AwaitsUdev(i *nic.Interface) bool { return k.at(i.Index).AwaitsUdev }

// IsTaken implements nic.Inventory.
func (k *Kernel) IsTaken(i *nic.Interface) bool { return k.at(i.Index).checkFree() != nil }

// IsFenced implements nic.Inventory.
func (k *Kernel) IsFenced(i *nic.Interface) bool { return k.at(i.Index).Fenced }

// Inspect implements nic.Links.
func (k *Kernel) Inspect(index int) (nic.Interface, error) {
	l := k.at(index)
	if l.Index == 0 {
		return nic.Interface{}, nic.ErrGone
	}
	return l.shown(), nil
}

// Carrier implements nic.Links.
func (k *Kernel) Carrier(name string) (up, known bool) {
	l := k.Link(name)
	return l.shown().Carrier, l.Index != 0
}

// Counters implements nic.Meter.
func (k *Kernel) Counters() (map[int]nic.Counters, error) {
	return list(k, func(l *Link) nic.Counters { return l.Counters })
}

// Backlogged implements nic.Meter.
func (k *Kernel) Backlogged() map[int]bool {
	all, _ := list(k, func(l *Link) bool { return l.Backlogged }) // the real one is empty after a failure too
	return all
}

// watcher gets its events in its own goroutine, as from a socket.
type watcher struct {
	ofRoutes bool
	waiting  []int
	bell     chan struct{}
}

// Watch implements nic.Watcher.
func (k *Kernel) Watch(ctx context.Context, changed func(index int)) { k.watch(ctx, false, changed) }

// WatchRoutes implements nic.Watcher.
func (k *Kernel) WatchRoutes(ctx context.Context, changed func(index int)) {
	k.watch(ctx, true, changed)
}

func (k *Kernel) watch(ctx context.Context, ofRoutes bool, changed func(index int)) {
	w := &watcher{ofRoutes: ofRoutes, bell: make(chan struct{}, 1)}
	k.mu.Lock()
	k.watchers[w] = true
	k.mu.Unlock()
	changed(nic.Everything)
	for {
		select {
		case <-ctx.Done():
			k.mu.Lock()
			delete(k.watchers, w)
			k.mu.Unlock()
			return
		case <-w.bell:
		}
		k.mu.Lock()
		indexes := w.waiting
		w.waiting = nil
		k.mu.Unlock()
		for _, index := range indexes {
			changed(index)
		}
	}
}

func (k *Kernel) announce(index int, ofRoutes bool) {
	for w := range k.watchers {
		if w.ofRoutes != ofRoutes {
			continue
		}
		w.waiting = append(w.waiting, index)
		select {
		case w.bell <- struct{}{}:
		default:
		}
	}
}
