package netns

import (
	"bytes"
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"testing"

	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/switches"
)

func TestSnooping(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct{ group, linkLocal, querier string }{
		"IGMPv2": {"239.1.2.3", "224.0.0.251", "mcast_igmp_version 2"},
		"IGMPv3": {"239.1.2.3", "224.0.0.251", "mcast_igmp_version 3"},
		"MLDv1":  {"ff05::1:3", "ff02::1:ff00:1234", "mcast_mld_version 1"},
		"MLDv2":  {"ff05::1:3", "ff02::1:ff00:1234", "mcast_mld_version 2"},
	} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t, "ip")
			hosts := r.withHosts(3, "", "source", "", "router", "", "listener", "", "farlistener", "", "faridle", "")
			group, order := netip.MustParseAddr(test.group), []string{"router", "listener", "farlistener", "faridle"}
			reaches := func(to netip.Addr, want ...string) {
				r.Helper()
				r.groupReaches(hosts, to, order, want...)
			}
			r.join(hosts["listener"], group)
			far := r.join(hosts["farlistener"], group)
			reaches(group, order...)

			// The kernel's own querier, and the hosts' own stacks answering it.
			router := hosts["router"].Box
			r.OK(netconf.Sysctl(router, "ipv6/conf/default/accept_dad", "0"), switches.KernelBridge(router, "", "eth0"),
				netconf.IP(router, "link set br0 type bridge mcast_snooping 1 mcast_query_response_interval 50 mcast_query_interval 100 mcast_startup_query_interval 100 "+test.querier),
				netconf.IP(router, "link set br0 type bridge mcast_querier 1"))
			reaches(group, "router", "listener", "farlistener")
			reaches(group.Next(), "router")
			reaches(netip.MustParseAddr(test.linkLocal), order...)
			// While reports still flooded, the other listener's may have silenced this one. In the older versions it would then not say that it leaves.
			r.WaitFrames(r.Record(hosts["router"].Interface, func(frame []byte) bool {
				return ether.Source(frame) == hosts["farlistener"].Address && bytes.Contains(frame, group.AsSlice())
			}), 1)
			r.OK(far.Close())
			reaches(group, "router", "listener")
			r.Datagrams(hosts["source"].Box, hosts["faridle"].Box, hosts["faridle"].IPv6)
		})
	}
}

func (r *rig) join(h *labhost.Host, group netip.Addr) (conn *net.UDPConn) {
	r.Helper()
	on := &net.Interface{Index: try(h.Link()).In(r).Attrs().Index}
	r.OK(h.Box.Do(func() (err error) {
		if on, err = net.InterfaceByIndex(on.Index); err == nil {
			conn, err = net.ListenMulticastUDP("udp", on, net.UDPAddrFromAddrPort(netip.AddrPortFrom(group, 5000)))
		}
		return err
	}))
	r.Cleanup(func() { _ = conn.Close() })
	return conn
}

func datagramTo(source *labhost.Host, group netip.Addr) []byte {
	octets := group.AsSlice()
	low := ether.ReadAddr(append([]byte{0, 0}, octets[len(octets)-4:]...))
	frame := slices.Concat(ether.AppendHeader(nil, 0x0100_5e00_0000|low&0x7fffff, source.Address, ether.TypeIPv4),
		[]byte{0x45, 0, 0, 28, 0, 0, 0, 0, 1, byte(inet.UDP), 0, 0}, source.IPv4.AsSlice(), octets, make([]byte, 8))
	header := frame[ether.HeaderLen:][:inet.IPv4Len]
	binary.BigEndian.PutUint16(header[10:], ^inet.Sum(header, 0)) // a snooping switch checks it
	if group.Is6() {
		frame = slices.Concat(ether.AppendHeader(nil, 0x3333_0000_0000|low, source.Address, ether.TypeIPv6),
			[]byte{0x60, 0, 0, 0, 0, 8, byte(inet.UDP), 1}, source.IPv6.AsSlice(), octets, make([]byte, 8))
	}
	return frame
}

// datagramAudience lists the hosts on whose wires a datagram for a group appears.
func (r *rig) datagramAudience(hosts map[string]*labhost.Host, order []string, group netip.Addr) (reached []string) {
	r.Helper()
	source := hosts["source"]
	frame := datagramTo(source, group)
	end, recorders := source.Probe(ether.Broadcast).Frame(0), map[string]*harness.Recorder{}
	for _, name := range order {
		recorders[name] = r.Record(hosts[name].Interface, func(got []byte) bool { return slices.Equal(got, frame) || slices.Equal(got, end) })
		defer recorders[name].Close()
	}
	r.OK(source.Send(frame), source.Send(end))
	for _, name := range order {
		if slices.Equal(r.WaitFrames(recorders[name], 1)[0], frame) {
			reached = append(reached, name)
		}
	}
	return reached
}
