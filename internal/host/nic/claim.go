package nic

import (
	"errors"
	"fmt"
	"io"
	"net"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Claim is an interface that has been taken from the host. It is not safe for concurrent use.
type Claim struct {
	prober *Prober
	index  int
	link   netlink.Link
	lock   io.Closer
	undo   undoRecord
	driver driver
	// mtu is the one that has been set, or zero.
	mtu  int
	gaps gaps
	// exposed says why the host's stack could not be kept off the interface, if so.
	exposed error
	// found is what Maintain last found.
	found     Findings
	diversion diversion
	// pinnedQueues is the number of queues that the queue filter is to have, and isPinned is set if the kernel took it.
	pinnedQueues int
	isPinned     bool
	pinningErr   error
	// shortcutQueues is the number that the shortcut picks among, in that filter's place.
	shortcutQueues int
	// hookErr and shortcutErr are why the last attempts at those filters have failed.
	hookErr, shortcutErr error
	express              express
	queues               RankedQueues
	// rankingErr keeps those from being tried again.
	rankingErr error
}

// claim locks an interface, and takes over the record of a daemon that was killed.
func (p *Prober) claim(i *Interface) (c *Claim, present []filter, err error) {
	c = &Claim{prober: p, index: i.Index, link: i.link, queues: RankedQueues{index: i.Index}}
	c.lock, err = lockInterface(i)
	if err != nil {
		return nil, nil, err
	}
	if present, err = listFilters(i.Index); err != nil {
		return nil, nil, errors.Join(err, c.lock.Close())
	}
	c.undo = leftRecord(present)
	return c, present, nil
}

// ErrChanged says that an interface is no longer what a census found.
var ErrChanged = errors.New("it has just changed")

// Take keeps the host's stack off an interface, turns harmful offloads off and brings it up.
// If the claim is tentative, the box can still get an address on the interface.
func (p *Prober) Take(i *Interface, tentative bool) (*Claim, error) {
	now, err := query(i.Index, unix.NLM_F_ACK)
	if err != nil && !errors.Is(err, unix.ENODEV) {
		return nil, fmt.Errorf("open %s: %w", i.Name, err)
	}
	if err != nil || now[0].Name != i.Name || now[0].HasMaster() {
		return nil, ErrChanged
	}
	c, present, err := p.claim(i)
	if err != nil {
		return nil, err
	}
	c.driver = p.driverOf(i)
	harmful := p.offloadsOf(i.Name) & c.driver.harmfulOffloads()
	c.undo.offloads |= harmful
	c.undo.wasDown = c.undo.wasDown || !now[0].IsUp()
	c.gaps = gapsFor(i, tentative)
	c.exposed = c.fence(i, present)
	for _, left := range present {
		if left.isOurs && !left.isFence() {
			err = errors.Join(err, left.remove(c.index))
		}
	}
	if err = errors.Join(err, p.switchOffloads(i.Name, harmful, false)); err != nil {
		return nil, errors.Join(err, c.Release(false))
	}
	if err := netlink.LinkSetUp(c.link); err != nil {
		return nil, errors.Join(fmt.Errorf("bring %s up: %w", i.Name, err), c.Release(false))
	}
	return c, nil
}

// IsUp reports whether the interface has been brought up.
func (i *Interface) IsUp() bool { return i.link.Attrs().Flags&net.FlagUp != 0 }

// Cleanup undoes what a dead daemon has left on an interface, and reports whether there was anything.
func (p *Prober) Cleanup(i *Interface, inUse bool) (bool, error) {
	if !i.qdiscs.hasClsact && !i.qdiscs.hasPlainIngress && !i.qdiscs.isRanked {
		return false, nil
	}
	present, err := listFilters(i.Index)
	if err != nil || !i.qdiscs.isRanked && !slices.ContainsFunc(present, func(f filter) bool { return f.isOurs }) {
		return false, err
	}
	c, _, err := p.claim(i)
	if err != nil {
		return false, err
	}
	return true, c.Release(inUse)
}

// SetMTU changes the MTU until Release. Zero returns to what it was.
func (c *Claim) SetMTU(mtu int) error {
	_, err := c.setMTU(mtu)
	return err
}

// KeepMTU is SetMTU for each look at the interface, and reports whether someone else had changed the MTU.
func (c *Claim) KeepMTU(i *Interface, mtu int) (isRestored bool, err error) {
	wasSet := mtu == c.mtu
	if wasSet && (mtu == 0 || mtu == i.MTU) {
		return false, nil
	}
	isChanged, err := c.setMTU(mtu)
	return isChanged && wasSet, err
}

func (c *Claim) setMTU(wanted int) (isChanged bool, err error) {
	if wanted == 0 && c.undo.mtu == 0 {
		return false, nil
	}
	link, err := netlink.LinkByIndex(c.index)
	if err != nil {
		return false, err
	}
	mtu, undo := wanted, c.undo
	switch {
	case mtu == 0:
		mtu = int(undo.mtu)
		undo.mtu = 0
	case undo.mtu == 0:
		undo.mtu = uint16(link.Attrs().MTU)
	}
	if isChanged, err = setLinkMTU(link, mtu); err != nil {
		return false, err
	}
	c.mtu = wanted
	return isChanged, c.remember(undo)
}

func (c *Claim) remember(undo undoRecord) error {
	changed := undo != c.undo
	c.undo = undo
	if !changed || c.exposed != nil {
		return nil //nolint:nilerr // an exposed interface has no filters to keep the record in
	}
	present, err := listFilters(c.index)
	if err != nil || !slices.ContainsFunc(present, filter.isFence) {
		return err // Maintain will put it back
	}
	return c.putFence(present)
}

// SetMTU changes an interface's MTU for good, and reports whether it had another.
func SetMTU(index, mtu int) (isChanged bool, err error) {
	link, err := netlink.LinkByIndex(index)
	if err != nil {
		return false, err
	}
	return setLinkMTU(link, mtu)
}

func setLinkMTU(link netlink.Link, mtu int) (isChanged bool, err error) {
	if mtu == link.Attrs().MTU {
		return false, nil
	}
	if err := netlink.LinkSetMTU(link, mtu); err != nil {
		return false, fmt.Errorf("%s does not take an MTU of %d: %w; choose one that its driver supports", link.Attrs().Name, mtu, err)
	}
	return true, nil
}

// Keep leaves the interface as it is, fenced, for the next daemon.
func (c *Claim) Keep() {
	c.EndExpress()
	_ = c.lock.Close()
}

// Release leaves the interface as it was found, except that one which the box
// has begun to use stays up. One that is gone needs nothing.
func (c *Claim) Release(inUse bool) error {
	defer c.lock.Close()
	c.EndExpress()
	present, err := query(c.index, unix.NLM_F_ACK)
	if errors.Is(err, unix.ENODEV) {
		return nil
	}
	name := c.link.Attrs().Name
	if err == nil {
		name = present[0].Name // it may have been renamed
		_, hidden := present[0].HiddenUse()
		inUse = inUse || hidden || present[0].HasMaster()
	}
	// The fence goes last, since it has the record and keeps the stack from speaking.
	err = errors.Join(err, c.prober.switchOffloads(name, c.undo.offloads, true), c.SetMTU(0))
	if c.undo.wasDown && !inUse {
		err = errors.Join(err, netlink.LinkSetDown(c.link))
	}
	if c.link.Type() == "device" {
		err = errors.Join(err, c.queues.remove())
	}
	err = errors.Join(err, c.unfence())
	if err != nil && !errors.Is(err, unix.ENODEV) {
		return fmt.Errorf("give %s back: %w", name, err)
	}
	return nil
}
