package netns

import (
	"encoding/binary"
	"net/netip"
	"os"
	"slices"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/frame/sieve"
	"bridged/internal/host/linux/tap"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

// guestPort is the TAP device of a guest.
const guestPort = "vnet0"

// guest is a virtual machine at the first bridge of a row, which writes what it likes to its TAP device.
type guest struct {
	*rig
	tap    *os.File
	daemon *lab.Daemon
	// peer is the host at the last bridge.
	peer *labhost.Host
}

func (r *rig) addGuest(bridges int) *guest {
	r.Helper()
	harness.NeedTun(r.T)
	r.Launch(topology.Mesh(bridges), testbed.Plan{Settings: map[string]string{"b1": harness.EdgePort("vnet*", "")}})
	g := &guest{rig: r, daemon: r.Bridges[0].Daemon, peer: r.Bridges[bridges-1].Host}
	r.OK(r.Bridges[0].Box.Do(func() (err error) {
		g.tap, _, err = tap.Create(guestPort, stranger+1)
		return err
	}))
	r.Cleanup(func() { _ = g.tap.Close() })
	r.WaitPort(g.daemon, guestPort, api.KindAccess, api.StateForwarding)
	return g
}

// offloadHeader is a virtio_net_hdr.
type offloadHeader struct {
	NeedsChecksum                                         bool
	Kind                                                  uint8
	HeaderLen, SegmentSize, ChecksumStart, ChecksumOffset uint16
}

// kindUFO asks for a datagram to be cut into IP fragments.
const kindUFO = 3

func (g *guest) write(header offloadHeader, frame []byte) error {
	record, err := binary.Append(nil, binary.NativeEndian, header)
	if err == nil {
		_, err = g.tap.Write(append(record, frame...))
	}
	return err
}

const transportStart = ether.HeaderLen + inet.IPv4Len

// packet returns an IPv4 frame from the guest to its peer.
func (g *guest) packet(protocol inet.Protocol, transport []byte) []byte {
	be := binary.BigEndian
	header := slices.Concat([]byte{0x45, 0}, be.AppendUint16(nil, uint16(inet.IPv4Len+len(transport))), []byte{0, 1, 0, 0, 64, byte(protocol), 0, 0, 192, 0, 2, 77}, g.peer.IPv4.AsSlice())
	be.PutUint16(header[10:], ^inet.Sum(header, 0))
	return slices.Concat(ether.AppendHeader(nil, g.peer.Address, stranger, ether.TypeIPv4), header, transport)
}

// sendUFO writes one datagram of 4,000 bytes, and returns what waits for it.
func (g *guest) sendUFO() (await func()) {
	g.Helper()
	be, payload := binary.BigEndian, harness.Noise(4000)
	server := g.ListenUDP(g.peer.Box, netip.AddrPortFrom(g.peer.IPv4, 0))
	datagram := append(make([]byte, inet.UDPLen), payload...)
	be.PutUint16(datagram[2:], netip.MustParseAddrPort(server.LocalAddr().String()).Port())
	be.PutUint16(datagram[4:], uint16(len(datagram)))
	frame := g.packet(inet.UDP, datagram)
	packet, _ := inet.Parse(frame)
	be.PutUint16(frame[transportStart+6:], packet.PseudoSum(frame, len(datagram)))
	g.OK(g.write(offloadHeader{NeedsChecksum: true, Kind: kindUFO, SegmentSize: 1480, ChecksumStart: transportStart, ChecksumOffset: 6}, frame))
	return func() { g.WantDatagram(server, payload) }
}

// reachPeer waits until an ordinary frame gets through.
func (g *guest) reachPeer() {
	g.Helper()
	g.OK(g.peer.Listen())
	probe := g.peer.Probe(g.peer.Address)
	probe.From = stranger
	until(g.rig, "a frame of the guest at its peer", func() (int, bool) {
		g.OK(g.write(offloadHeader{}, probe.Frame(0)))
		arrived := len(g.peer.Arrivals(probe.Series))
		return arrived, arrived > 0
	})
}

// neverDeaf wants a port that has lost nothing for want of an offload.
func (r *rig) neverDeaf(d *lab.Daemon, name string) {
	r.Helper()
	port := r.Port(d, name)
	if port.Reopens+port.Drops["deaf"]+port.Drops["offload"]+port.Drops["too_big"] > 0 {
		r.Errorf("%s was opened again %d times, and has dropped %v", name, port.Reopens, port.Drops)
	}
}

// divertedFrame is of a protocol that always goes by way of the finisher.
func divertedFrame(a, b *labhost.Host) []byte {
	frame := udpFrame(a, b, 0, 0, 0, 0)
	frame[ether.HeaderLen+sieve.IPv4Protocol] = byte(inet.GRE)
	return frame
}

// finisherWorks waits until such a frame gets through.
func (r *rig) finisherWorks(a, b *labhost.Host) {
	r.Helper()
	frame := divertedFrame(a, b)
	got := r.Record(b.Interface, func(arrived []byte) bool { return slices.Equal(arrived, frame) })
	until(r, "a diverted frame", func() (int, bool) {
		r.OK(a.Send(frame))
		return len(got.All()), len(got.All()) > 0
	})
}
