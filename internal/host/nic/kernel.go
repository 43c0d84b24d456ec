// Package nic describes the box's network interfaces as plain data, and says what the daemon asks of the kernel.
// Package linux answers that for a real kernel, and package nictest for tests.
package nic

import (
	"context"
	"errors"
	"os"
	"time"

	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

var (
	// ErrGone says that an interface no longer exists.
	ErrGone = errors.New("the interface is gone")
	// ErrChanged says that an interface is no longer what a census found.
	ErrChanged = errors.New("it has just changed")
	// ErrTaken says that a running daemon has an interface.
	ErrTaken = errors.New("already a port of another bridged")
)

// Kernel is all that the daemon asks about interfaces. It is safe for concurrent use, except for Meter.
type Kernel interface {
	Inventory
	Links
	Watcher
	Meter
	Claimer
	LocalPorts
}

// Inventory tells which interfaces there are, and who uses them.
type Inventory interface {
	// Census lists the interfaces, without their speeds.
	Census() (*Census, error)
	// CountRoutes reads all routing tables.
	CountRoutes() (Routes, error)
	// IndexOf is zero if no interface has the name.
	IndexOf(name string) int
	// NameOf returns the name of the interface with an altname. Any other name it returns as it is.
	NameOf(name string) string
	// HiddenUse finds a macvlan or the like that has moved to another namespace. No event tells of that.
	HiddenUse(*Interface) (Use, bool)
	// AwaitsUdev reports whether udev has yet to finish with the interface. It cannot rename one that is up.
	AwaitsUdev(*Interface) bool
	// IsTaken reports whether a running daemon has the interface.
	IsTaken(*Interface) bool
	// IsFenced reports whether a daemon's fence is on the interface. One that cannot be read counts as absent.
	IsFenced(*Interface) bool
}

// Links tells the present state of single interfaces.
type Links interface {
	// Inspect includes the speed, but not what only a census fills in. Its error may be ErrGone.
	Inspect(index int) (Interface, error)
	// Carrier asks the driver, whereas link events may come a second late.
	Carrier(name string) (up, known bool)
}

// IsGone reports whether an interface no longer exists.
func IsGone(links Links, index int) bool {
	_, err := links.Inspect(index)
	return errors.Is(err, ErrGone)
}

// Everything stands for all interfaces, when events may have been missed.
const Everything = 0

// Watcher calls changed with an interface's index or with Everything, until ctx ends.
type Watcher interface {
	// Watch follows the state, addresses, qdiscs and filters of interfaces.
	Watch(ctx context.Context, changed func(index int))
	// WatchRoutes follows the routes that CountRoutes counts.
	WatchRoutes(ctx context.Context, changed func(index int))
}

// Counters are some of the kernel's figures for an interface.
type Counters struct{ Received, Sent, SendDrops uint64 }

// Meter reads the figures of all interfaces at once, by index. It is for one goroutine.
type Meter interface {
	// Counters are valid until the next call. An interface may be left out while others come or go.
	Counters() (map[int]Counters, error)
	// Backlogged returns the interfaces at which frames wait in a qdisc.
	Backlogged() map[int]bool
}

// Features are the properties of the kernel that decide which frames need a finisher.
type Features struct {
	// DescribesUDP is set if the offload header has a type for super-frames of UDP, as it has since Linux 6.2.
	DescribesUDP bool
	// HasSCTP turns true when the module is loaded, of which no event tells.
	HasSCTP bool
}

// Claimer takes interfaces from the box.
type Claimer interface {
	Features() Features
	// Take keeps the box's stack off an interface, turns harmful offloads off and brings it up. If the claim is
	// tentative, the box can still get an address on the interface. The error may be ErrChanged or ErrTaken.
	Take(i *Interface, tentative bool) (Claim, error)
	// Cleanup undoes what a dead daemon has left on an interface, and reports whether there was anything.
	Cleanup(i *Interface, inUse bool) (bool, error)
	// ForgetRouters removes the addresses and routes that router advertisements have brought, and reports whether any was there.
	ForgetRouters(*Interface) (removed bool, err error)
	// CloseFinishers takes the kernel tens of milliseconds, for one as for many.
	CloseFinishers([]Finisher)
}

// Claim is the daemon's hold on an interface. It is not safe for concurrent use.
type Claim interface {
	// Maintain puts back what the claim needs, with the kernel cache's programs if there are any.
	Maintain(i *Interface, tentative bool, programs netdev.CachePrograms) (Findings, error)
	// HasDrifted reports whether something that no event tells of has changed since Maintain.
	HasDrifted(*Interface) bool
	// DeliversWhatItCounts is false for interfaces that count frames which they keep or
	// forward themselves: bonds, bridges, the ports of switch chips, and access points.
	DeliversWhatItCounts(*Interface) bool

	// SetMTU changes the MTU until Release. Zero returns to what it was.
	// Called again with the same MTU, it reports whether someone had changed that.
	SetMTU(mtu int) (isRestored bool, err error)

	// NewFinisher makes the interface's finisher, if frames can be diverted to one. None are yet.
	NewFinisher(queues int) (Finisher, error)
	// Divert sends the frames of sieve.MayBeUnfinished to a finisher.
	Divert(to Finisher, trustUDP bool) error
	StopDiverting() error

	// Qdisc is on the interface while the tuning says OwnQdisc.
	Qdisc() Qdisc
	// RetryQdisc has Maintain try again to add one that the kernel has refused.
	RetryQdisc()

	// AttachTCX asks Maintain to attach the cache's programs by TCX too. The kernel holds its lock on all
	// interfaces for tens of milliseconds to detach one, so that is for a few busy ports.
	AttachTCX()
	WantsTCX() bool
	DetachTCX()

	// Keep ends the claim and leaves the interface as it is, fenced, for the next daemon.
	Keep()
	// Release leaves the interface as it was found, except that one which the box
	// has begun to use stays up. One that is gone needs nothing.
	Release(inUse bool) error
}

// Findings are what Maintain has found on a claimed interface.
type Findings struct {
	Tuning netdev.Tuning
	// Exposed says why the box's stack cannot be kept off the interface, if so.
	Exposed error
	// These are set if Maintain had to undo someone's change.
	FenceRestored, OffloadsRestored, ChecksumsRestored bool
	// IngressFiltered is set if an admin filters arriving frames, and
	// Preempted if that comes before the filter that diverts to the finisher.
	IngressFiltered, Preempted bool
	// DiversionLost is set if that filter had gone, and GapsChanged if it had to follow the fence.
	// After either, Divert tells whether it is in place again.
	DiversionLost, GapsChanged bool

	// RefusesSuperFrames is set if the daemon must segment all that it sends on the interface.
	RefusesSuperFrames bool
	// MayBeUntrusted is set for a virtual function whose physical function is out of view, as in a virtual machine.
	MayBeUntrusted bool
	// Shortfalls are what the port does worse than it should, and only an admin can mend. Each is a problem.Error.
	Shortfalls []error
}

// Qdisc is the daemon's qdisc on one interface. Any goroutine may call it.
type Qdisc interface {
	netdev.Qdisc
	// Expire empties each band that has stood nearly still since earlier calls. Its frames could arrive in another topology.
	Expire(now time.Time)
}

// Finisher is a TAP device with only the offloads that the offload header can describe. Frames that may have
// other work left in them are sent out through it, so that the kernel does that work. It ends with the process.
type Finisher interface {
	Index() int
	// Queues are the descriptors from which the frames are read.
	Queues() []int
	// Works is false once someone has deleted the device or taken it down.
	Works() bool
}

// LocalPorts makes and deletes the TAP devices behind which the box's own stack sits.
type LocalPorts interface {
	// OpenLocalPort adopts the TAP device with a name, or makes one with an address. It takes
	// over held, unless that is nil: a descriptor that has kept the device open between two daemons.
	OpenLocalPort(name string, address ether.Addr, held *os.File) (LocalPort, error)
	// DeleteLocalPort fails with ErrTaken if a running daemon has it.
	DeleteLocalPort(*Interface) error
	// ResolveAgain has the box repeat at once the ARP and neighbour requests that are unanswered on some
	// interfaces. It would wait a second. The packets that wait for the answers stay queued.
	ResolveAgain(indexes []int)
}

// LocalPort is such a device while a daemon has it.
type LocalPort interface {
	// File is for the dataplane to read, and to close.
	File() *os.File
	Index() int
	// IsAdopted reports whether the device was there before.
	IsAdopted() bool
	// HadCarrier reports whether a held descriptor has kept the last daemon's carrier on.
	HadCarrier() bool
	// SetCarrier succeeds if the device has been deleted.
	SetCarrier(isOn bool) error
	// SetMTU changes the MTU for good, and reports whether the device had another.
	SetMTU(mtu int) (isChanged bool, err error)
	// Restore gives the device the MTU and the IP addresses of one that was deleted.
	Restore(Outfit) error
	// HookCache has the cache's program see what the box sends, or with nil ends that.
	HookCache(i *Interface, program netdev.Program) netdev.Caching
	// Persist makes the device outlive the daemon.
	Persist() error
	// Release leaves the device with all that the box has set on it.
	Release()
}
