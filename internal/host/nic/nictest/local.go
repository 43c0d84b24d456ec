package nictest

import (
	"cmp"
	"fmt"
	"os"
	"slices"

	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
)

// OpenLocalPort implements nic.LocalPorts. The port's file is the held one, which may be nil.
func (k *Kernel) OpenLocalPort(name string, address ether.Addr, held *os.File) (nic.LocalPort, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	l := k.find(name)
	port := &localPort{k: k, file: held, isAdopted: l != nil}
	if l == nil {
		device := TAP(name)
		device.Address = address
		l = k.add(device)
	}
	if l.Kind != netdev.TAP {
		return nil, fmt.Errorf("%s exists and is no TAP device", name)
	}
	if err := cmp.Or(l.checkFree(), l.TakeErr); err != nil {
		return nil, err
	}
	port.index = l.Index
	port.hadCarrier = port.isAdopted && held != nil && l.Carrier
	l.Carrier = port.hadCarrier
	l.Claimed = true
	l.IsUp = true
	k.announce(l.Index, false)
	return port, nil
}

// DeleteLocalPort implements nic.LocalPorts.
func (k *Kernel) DeleteLocalPort(i *nic.Interface) error {
	return k.with(i.Index, func(l *Link) error {
		err := l.checkFree()
		if err == nil {
			k.remove(l.Index)
		}
		return err
	})
}

// ResolveAgain implements nic.LocalPorts.
func (k *Kernel) ResolveAgain(indexes []int) {
	for _, index := range indexes {
		k.update(index, func(l *Link) { l.Resolves++ })
	}
}

type localPort struct {
	k                     *Kernel
	file                  *os.File
	index                 int
	isAdopted, hadCarrier bool
}

func (p *localPort) File() *os.File   { return p.file }
func (p *localPort) Index() int       { return p.index }
func (p *localPort) IsAdopted() bool  { return p.isAdopted }
func (p *localPort) HadCarrier() bool { return p.hadCarrier }

func (p *localPort) SetCarrier(isOn bool) error {
	p.k.update(p.index, func(l *Link) {
		if l.Carrier != isOn {
			l.Carrier = isOn
			l.CarrierChanges++
			p.k.announce(l.Index, false)
		}
	})
	return nil
}

func (p *localPort) SetMTU(mtu int) (isChanged bool, err error) {
	err = p.k.with(p.index, func(l *Link) error {
		isChanged, err = p.k.setMTU(l, mtu)
		return err
	})
	return isChanged, err
}

func (p *localPort) Restore(outfit nic.Outfit) error {
	return p.k.with(p.index, func(l *Link) error {
		for _, prefix := range outfit.Prefixes {
			l.Addresses = append(slices.Clip(l.Addresses), nic.Address{Prefix: prefix, IsPermanent: true})
		}
		_, err := p.k.setMTU(l, cmp.Or(outfit.MTU, l.MTU))
		return err
	})
}

func (p *localPort) HookCache(_ *nic.Interface, program netdev.Program) netdev.Caching {
	return netdev.Caching{IsOn: program != nil}
}

func (p *localPort) Persist() error {
	return p.k.with(p.index, func(l *Link) error {
		if !p.isAdopted && !l.Persists {
			l.AltNames = []string{fmt.Sprint(nic.LocalPortMark, l.Index)}
		}
		l.Persists = true
		return nil
	})
}

// Release also stands for the closing of the file, with which a device goes unless it persists.
func (p *localPort) Release() {
	p.k.update(p.index, func(l *Link) {
		l.Claimed = false
		if !p.isAdopted && !l.Persists {
			p.k.remove(l.Index)
		}
	})
}
