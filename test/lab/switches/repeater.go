package switches

import (
	"fmt"
	"sync/atomic"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labnet"
	"bridged/test/lab/netconf"
)

// Fault decides what becomes of a frame on its way between two of a repeater's
// ends. It returns the frame, changed or not, or nil to lose it.
type Fault func(from, to int, frame []byte) []byte

// Repeater is a hub: it copies each frame to all its other ends, and keeps their carriers up whatever it loses.
type Repeater struct {
	// Ports are the repeater's own interfaces, in the order of the ends.
	Ports   []lab.Interface
	sockets []*lab.Socket
	fault   atomic.Pointer[Fault]
	ready   atomic.Bool
}

// NewRepeater creates the ends and joins them. They finish their frames themselves, as NICs on a wire do.
func NewRepeater(l *lab.Lab, mtu int, ends ...*lab.Interface) (r *Repeater, err error) {
	r = &Repeater{}
	r.SetFault(nil)
	r.Ports, err = cableToNewBox(l, "repeater", mtu, ends)
	if err != nil {
		return nil, err
	}
	for from, port := range r.Ports {
		if err := netconf.DisableOffloads(*ends[from]); err != nil {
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

// Repeated is the wiring with a Repeater in each link, which can fail in many ways.
func Repeated(l *lab.Lab, mtu int, a, b *lab.Interface) (labnet.Device, error) {
	return NewRepeater(l, mtu, a, b)
}

// RepeaterOf returns that of a link whose wiring is Repeated.
func RepeaterOf(link *labnet.Link) *Repeater { return link.Device.(*Repeater) }

// Interfaces returns Ports.
func (r *Repeater) Interfaces() []lab.Interface { return r.Ports }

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

// cableToNewBox cables each end to a new box, and returns that box's interfaces.
func cableToNewBox(l *lab.Lab, name string, mtu int, ends []*lab.Interface) ([]lab.Interface, error) {
	box, err := l.Namespace(name)
	if err != nil {
		return nil, err
	}
	if err := netconf.Sysctl(box, "ipv6/conf/default/disable_ipv6", "1"); err != nil {
		return nil, err
	}
	ports := make([]lab.Interface, len(ends))
	for i, end := range ends {
		ports[i] = box.Interface(fmt.Sprint("port", i))
		if err := l.Cable(end, &ports[i], mtu); err != nil {
			return nil, err
		}
	}
	return ports, nil
}
