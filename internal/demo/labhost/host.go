// Package labhost has the hosts of a lab. They send numbered probes, and record those that arrive.
package labhost

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"bridged/internal/demo/lab"
	"bridged/internal/frame/ether"
)

// Host is a box with one interface, eth0, whose offloads are the kernel's defaults.
type Host struct {
	lab.Interface
	IPv4, IPv6 netip.Addr

	mu       sync.Mutex
	socket   *lab.Socket
	arrivals map[uint32][]Arrival
}

// Arrival is a probe that has reached a host.
type Arrival struct {
	Sequence uint32
	At       time.Time
	Frame    []byte
	// onCable is when the last cable took it. Only the receiver of a stream knows.
	onCable time.Time
}

// New returns a host whose interface is still to be cabled.
func New(l *lab.Lab, name string) (*Host, error) {
	box, err := l.Namespace(name)
	if err != nil {
		return nil, err
	}
	return &Host{Interface: box.Interface("eth0")}, nil
}

// Attach adds a host, and cables it to a new interface.
func Attach(l *lab.Lab, name string, to *lab.Interface) (*Host, error) {
	h, err := New(l, name)
	if err != nil {
		return nil, err
	}
	return h, l.Cable(&h.Interface, to, 1500)
}

// Number gives the host an IPv4 and an IPv6 address, from the ranges kept for documentation.
func (h *Host) Number(n int) error {
	h.IPv4 = netip.AddrFrom4([4]byte{192, 0, 2, byte(n)})
	h.IPv6 = netip.MustParseAddr(fmt.Sprintf("2001:db8::%d", n))
	return errors.Join(h.AddAddress(netip.PrefixFrom(h.IPv4, 24)), h.AddAddress(netip.PrefixFrom(h.IPv6, 64)))
}

// Listen makes the host record the probes that reach it. Sending one implies it.
func (h *Host) Listen() (err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.arrivals == nil {
		h.arrivals = map[uint32][]Arrival{}
	}
	if h.socket == nil {
		h.socket, err = h.OpenStamped(func(frame []byte, onCable time.Time) {
			if series, sequence, isProbe := ReadProbe(frame); isProbe {
				h.mu.Lock()
				defer h.mu.Unlock()
				arrival := Arrival{Sequence: sequence, At: time.Now(), Frame: frame, onCable: onCable}
				h.arrivals[series] = append(h.arrivals[series], arrival)
			}
		})
	}
	return err
}

// Send transmits a raw frame.
func (h *Host) Send(frame []byte) error {
	if err := h.Listen(); err != nil {
		return err
	}
	return h.socket.Send(frame)
}

// Arrivals returns what has arrived of a series of probes.
func (h *Host) Arrivals(series uint32) []Arrival {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.arrivals[series])
}

// probeType is the other EtherType for local experiments.
const probeType ether.Type = 0x88b6

// Probe describes a series of numbered test frames.
type Probe struct {
	To, From ether.Addr
	// Tags are TPID and TCI, outermost first.
	Tags   []uint32
	Series uint32
	// Size is the length with tags; at least 60 without them is sent.
	Size int
}

// Tag returns an 802.1Q tag for Probe.Tags.
func Tag(pcp ether.PCP, vlan ether.VLAN) uint32 {
	return uint32(ether.TypeCTag)<<16 | uint32(ether.MakeTCI(pcp, vlan))
}

// Probe starts a new series from the host.
func (h *Host) Probe(to ether.Addr, tags ...uint32) Probe {
	return Probe{To: to, From: h.Address, Tags: tags, Series: h.Box.Lab.NextSerial()}
}

// Frame returns one frame of the series.
func (p Probe) Frame(sequence uint32) []byte {
	be := binary.BigEndian
	frame := p.From.Append(p.To.Append(nil))
	for _, tag := range p.Tags {
		frame = be.AppendUint32(frame, tag)
	}
	frame = be.AppendUint32(be.AppendUint32(be.AppendUint16(frame, uint16(probeType)), p.Series), sequence)
	return append(frame, make([]byte, max(p.Size, 60+ether.TagLen*len(p.Tags))-len(frame))...)
}

// ReadProbe recognises a bare probe.
func ReadProbe(frame []byte) (series, sequence uint32, isProbe bool) {
	if len(frame) < ether.HeaderLen {
		return 0, 0, false
	}
	kind, offset := ether.Network(frame)
	if kind != probeType || len(frame) < offset+8 {
		return 0, 0, false
	}
	return binary.BigEndian.Uint32(frame[offset:]), binary.BigEndian.Uint32(frame[offset+4:]), true
}

// Reach sends probes until one arrives at another host, and returns it.
func (h *Host) Reach(to *Host, probe Probe) (Arrival, error) {
	if err := to.Listen(); err != nil {
		return Arrival{}, err
	}
	err := h.Box.Lab.Wait(func() error {
		if len(to.Arrivals(probe.Series)) > 0 {
			return nil
		}
		return errors.Join(h.Send(probe.Frame(0)), fmt.Errorf("%s does not reach %s", h.Box.Name, to.Box.Name))
	})
	if err != nil {
		return Arrival{}, err
	}
	return to.Arrivals(probe.Series)[0], nil
}

// Greet waits until two hosts reach each other, so that the bridges know both.
func (h *Host) Greet(other *Host) error {
	if _, err := h.Reach(other, h.Probe(other.Address)); err != nil {
		return err
	}
	_, err := other.Reach(h, other.Probe(h.Address))
	return err
}

// StopListening ends Listen.
func (h *Host) StopListening() {
	h.mu.Lock()
	socket := h.socket
	h.socket = nil
	h.mu.Unlock()
	if socket != nil {
		socket.Close()
	}
}
