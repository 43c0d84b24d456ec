package lab

import (
	"fmt"
	"sync/atomic"
)

// Fault decides what becomes of a frame on its way between two of a repeater's
// ends. It returns the frame, changed or not, or nil to lose it.
type Fault func(from, to int, frame []byte) []byte

// Repeater is a hub: it copies each frame to all its other ends, and keeps their carriers up whatever it loses.
type Repeater struct {
	// Ports are the repeater's own interfaces, in the order of the ends.
	Ports   []Interface
	sockets []*Socket
	fault   atomic.Pointer[Fault]
	ready   atomic.Bool
}

// box cables each end to a new box, and returns that box's interfaces.
func (l *Lab) box(name string, mtu int, ends []*Interface) ([]Interface, error) {
	box, err := l.Namespace(name)
	if err != nil {
		return nil, err
	}
	if err := box.Sysctl("ipv6/conf/default/disable_ipv6", "1"); err != nil {
		return nil, err
	}
	ports := make([]Interface, len(ends))
	for i, end := range ends {
		ports[i] = box.Interface(fmt.Sprint("port", i))
		if err := l.Cable(end, &ports[i], mtu); err != nil {
			return nil, err
		}
	}
	return ports, nil
}

// Switch creates the ends and joins them by a kernel bridge, whose ports it returns.
func (l *Lab) Switch(options string, mtu int, ends ...*Interface) ([]Interface, error) {
	ports, err := l.box("switch", mtu, ends)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, port := range ports {
		names = append(names, port.Name)
	}
	return ports, ports[0].Box.KernelBridge(options, names...)
}

// Repeater creates the ends and joins them. They finish their frames themselves, as NICs on a wire do.
func (l *Lab) Repeater(mtu int, ends ...*Interface) (r *Repeater, err error) {
	r = &Repeater{}
	r.SetFault(nil)
	r.Ports, err = l.box("repeater", mtu, ends)
	if err != nil {
		return nil, err
	}
	for from, port := range r.Ports {
		if err := ends[from].DisableOffloads(); err != nil {
			return nil, err
		}
		socket, err := port.Open(func(frame []byte) { r.repeat(from, frame) })
		if err != nil {
			return nil, err
		}
		r.sockets = append(r.sockets, socket)
	}
	r.ready.Store(true)
	return r, nil
}

func (r *Repeater) repeat(from int, frame []byte) {
	if !r.ready.Load() {
		return
	}
	for to, socket := range r.sockets {
		if to == from {
			continue
		}
		if passed := (*r.fault.Load())(from, to, frame); passed != nil {
			_ = socket.Send(passed) // a hub loses what does not fit
		}
	}
}

// SetFault replaces the fault. Nil passes everything.
func (r *Repeater) SetFault(fault Fault) {
	if fault == nil {
		fault = func(_, _ int, frame []byte) []byte { return frame }
	}
	r.fault.Store(&fault)
}

// Inject sends a frame to one end, as if from a station on the hub.
func (r *Repeater) Inject(to int, frame []byte) error { return r.sockets[to].Send(frame) }

// Silence loses everything.
func Silence(int, int, []byte) []byte { return nil }

// Mute loses all that one end sends.
func Mute(end int) Fault {
	return func(from, _ int, frame []byte) []byte {
		if from == end {
			return nil
		}
		return frame
	}
}
