package netns

import (
	"encoding/binary"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

const ownQuerier = "[forwarding]\nmulticast_querier = true\n"

// inBothFamilies runs a test with a group of IGMP and one of MLD.
func inBothFamilies(t *testing.T, test func(r *rig, group netip.Addr)) {
	t.Parallel()
	for name, group := range map[string]netip.Addr{"IGMP": someGroup, "MLD": netip.MustParseAddr("ff05::1:3")} {
		t.Run(name, func(t *testing.T) { test(sharedRig(t, "ip"), group) })
	}
}

// kernelQuerier makes a host a kernel bridge that asks twice a second, from 0.0.0.0 as it does by default.
func (r *rig) kernelQuerier(h *labhost.Host, options string) {
	r.Helper()
	const quickly = "mcast_query_response_interval 20 mcast_query_interval 50 mcast_startup_query_interval 50 "
	r.OK(netconf.Sysctl(h.Box, "ipv6/conf/default/accept_dad", "0"), switches.KernelBridge(h.Box, "", "eth0"))
	r.IP(h.Box, "link set br0 type bridge mcast_snooping 1 "+quickly+options, "link set br0 type bridge mcast_querier 1")
}

// about picks the messages of a kind that name a group, or with its family's unspecified address, the general queries.
func about(kind inet.Message, subject netip.Addr) func([]byte) bool {
	return func(frame []byte) bool {
		packet, isIP := inet.Parse(frame)
		return isIP && packet.MulticastMessage(frame) == kind && packet.Subject(frame) == subject
	}
}

func generalQueries(family netip.Addr) func([]byte) bool {
	if family.Is6() {
		return about(inet.Query, netip.IPv6Unspecified())
	}
	return about(inet.Query, netip.IPv4Unspecified())
}

// isRoutine tells the querier's regular queries by their response time of 10 s.
func isRoutine(query []byte) bool {
	packet, _ := inet.Parse(query)
	if packet.IsV6 {
		return binary.BigEndian.Uint16(packet.Payload(query)[4:]) == 10_000
	}
	return packet.Payload(query)[1] == 100
}

func TestASnoopingSwitchHearsTheQuerierOnASecondUplink(t *testing.T) {
	inBothFamilies(t, func(r *rig, group netip.Addr) {
		r.Lay(topology.Mesh(2), testbed.Plan{})
		querier, other := r.Bridges[0], r.Bridges[1]
		source, idle := try(labhost.New(r.Lab, "source")).In(r), try(labhost.New(r.Lab, "idle")).In(r)
		cables := try(switches.NewUnmanaged(r.Lab, "", 1500, querier.AddPort("up1"), querier.AddPort("up2"), other.AddPort("up3"), &source.Interface, &idle.Interface)).In(r)
		r.IP(cables[0].Box, "link set br0 type bridge mcast_snooping 1")
		r.OK(source.Number(50), cables[1].SetUp(false), cables[2].SetUp(false))
		r.OK(r.Start(testbed.Plan{Settings: map[string]string{
			querier.Name: ownQuerier + harness.EdgePort("up1", "") + harness.PortSettings("up2", `role = "access"`),
			other.Name:   harness.EdgePort("up3", ""),
		}}), r.Settle())
		hosts := map[string]*labhost.Host{"source": source, "idle": idle, "listener": querier.Host}
		r.join(querier.Host, group)
		// A switch that floods would pass for one that has learned, so the idle host must get nothing.
		r.groupReaches(hosts, group, []string{"idle", "listener"}, "listener")
		for i, next := range []*labnet.Bridge{querier, other} {
			asked := r.Record(idle.Interface, func(frame []byte) bool { return generalQueries(group)(frame) && !isRoutine(frame) })
			r.OK(cables[i].SetUp(false), cables[i+1].SetUp(true))
			r.WaitFrames(asked, 1)
			r.WaitPort(next.Daemon, []string{"up2", "up3"}[i], api.KindAccess, api.StateForwarding)
			r.Reach(source, querier.Host)
			r.groupReaches(hosts, group, []string{"idle", "listener"}, "listener")
			// A group that nobody has joined goes only to a port that the switch takes for a router's.
			uplink := r.Record(next.Box.Interface([]string{"up2", "up3"}[i]), harness.From(source.Address))
			unjoined := datagramTo(source, group.Next())
			until(r, "the unjoined group on the uplink", func() (int, bool) {
				r.OK(source.Send(unjoined))
				return uplink.Count(), slices.ContainsFunc(uplink.All(), func(got []byte) bool { return slices.Equal(got, unjoined) })
			})
		}
	})
}

func TestListenersReportAgainAfterATopologyChange(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(2, "", "source", "", "idle", "", "listener", "")
	r.OK(r.Links[0].Ends[0].SetUp(false), hosts["source"].Send(igmpv2(hosts["source"], inet.IGMPQuery, allHosts)))
	r.groupReaches(hosts, someGroup, []string{"idle"})
	// It repeats its first report within 1 ms, and then only answers.
	r.OK(netconf.Sysctl(hosts["listener"].Box, "ipv4/conf/eth0/igmpv2_unsolicited_report_interval", "1"))
	reports := r.Record(hosts["source"].Interface, about(inet.Report, someGroup))
	r.join(hosts["listener"], someGroup)
	r.WaitFrames(reports, 2)
	r.OK(r.Links[0].Ends[0].SetUp(true))
	r.WaitFrames(reports, 3)
}

func TestOneProxyQueryDoesNotSilenceTheQuerier(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(1, ownQuerier, "source", "", "idle", "", "switch", "")
	r.groupReaches(hosts, someGroup, []string{"idle"})
	proxy := hosts["switch"]
	proxy.IPv4 = netip.IPv4Unspecified()
	r.OK(proxy.Send(igmpv2(proxy, inet.IGMPQuery, allHosts)))
	r.groupReaches(hosts, someGroup, []string{"idle", "switch"}, "switch")
	// Only the querier follows a leave with queries to all.
	asked := r.Record(hosts["switch"].Interface, about(inet.Query, someGroup))
	r.OK(hosts["idle"].Send(igmpv2(hosts["idle"], inet.IGMPLeave, someGroup)))
	r.WaitFrames(asked, 2)
}

func TestAGuestThatRestartsIsTheQuerierAgain(t *testing.T) {
	inBothFamilies(t, func(r *rig, group netip.Addr) {
		hosts := r.withHosts(1, "", "source", "", "idle", "", "vnet0", "")
		b := r.Bridges[0]
		r.kernelQuerier(hosts["vnet0"], "")
		r.groupReaches(hosts, group, []string{"idle"})
		r.says(b.Daemon, "port remove vnet0", "Removed")

		// Its bridge is up when its new port opens, and its script then turns the querier on.
		guest := try(labhost.Attach(r.Lab, "restarted", &lab.Interface{Box: b.Box, Name: "vnet1"})).In(r)
		r.kernelQuerier(guest, "")
		r.IP(guest.Box, "link set br0 type bridge mcast_querier 0")
		welcomes := r.Record(guest.Interface, generalQueries(group))
		r.says(b.Daemon, "port add vnet1 edge=true", "Added")
		r.WaitFrames(welcomes, 1)
		asked := r.Record(hosts["idle"].Interface, func(frame []byte) bool {
			return generalQueries(group)(frame) && ether.Source(frame) == guest.Address
		})
		r.IP(guest.Box, "link set br0 type bridge mcast_querier 1")
		r.WaitFrames(asked, 3)
	})
}

// joinSource listens to a group's datagrams from one source.
func (r *rig) joinSource(h *labhost.Host, group, source netip.Addr) (conn net.PacketConn) {
	r.Helper()
	on := &net.Interface{Index: try(h.Link()).In(r).Attrs().Index}
	to, from := &net.UDPAddr{IP: group.AsSlice()}, &net.UDPAddr{IP: source.AsSlice()}
	r.OK(h.Box.Do(func() (err error) {
		if conn, err = net.ListenPacket("udp", netip.AddrPortFrom(group, 5000).String()); err != nil {
			return err
		}
		if group.Is6() {
			return ipv6.NewPacketConn(conn).JoinSourceSpecificGroup(on, to, from)
		}
		return ipv4.NewPacketConn(conn).JoinSourceSpecificGroup(on, to, from)
	}))
	r.Cleanup(func() { _ = conn.Close() })
	return conn
}

func TestAListenerThatNamedItsSourceLeaves(t *testing.T) {
	inBothFamilies(t, func(r *rig, group netip.Addr) {
		hosts := r.withHosts(1, "", "source", "", "router", "", "leaving", "", "staying", "")
		r.kernelQuerier(hosts["router"], "mcast_igmp_version 3 mcast_mld_version 2")
		among := []string{"leaving", "staying"}
		r.groupReaches(hosts, group, among)
		r.IP(hosts["router"].Box, "link set br0 type bridge mcast_querier 0")
		source := hosts["source"].IPv4
		if group.Is6() {
			source = hosts["source"].IPv6
		}
		r.joinSource(hosts["staying"], group, source)
		second := r.joinSource(hosts["staying"], group, source.Next())
		only := r.joinSource(hosts["leaving"], group, source)
		r.groupReaches(hosts, group, among, among...)
		r.OK(second.Close(), only.Close())
		r.groupReaches(hosts, group, among, "staying")
	})
}

func TestOneOfTwoListenersLeavesAndTheQuerierAsksNoFurther(t *testing.T) {
	inBothFamilies(t, func(r *rig, group netip.Addr) {
		hosts := r.withHosts(1, "", "source", "", "router", "", "witness", "", "shared", "")
		var behind []*labhost.Host
		for i, port := range []string{"one", "two"} {
			behind = append(behind, try(labhost.Attach(r.Lab, port, &lab.Interface{Box: hosts["shared"].Box, Name: port})).In(r))
			r.OK(behind[i].Number(20 + i))
		}
		r.OK(switches.KernelBridge(hosts["shared"].Box, "", "eth0", "one", "two"))
		r.kernelQuerier(hosts["router"], "mcast_igmp_version 2 mcast_mld_version 1")
		among := []string{"shared", "witness"}
		r.groupReaches(hosts, group, among)
		r.IP(hosts["router"].Box, "link set br0 type bridge mcast_querier 0")
		r.join(behind[0], group)
		r.groupReaches(hosts, group, among, "shared")
		// The second one's report makes the first keep quiet, and it is the one that says when it leaves.
		reports := r.Record(behind[0].Interface, about(inet.Report, group))
		leaving := r.join(behind[1], group)
		witness := r.join(hosts["witness"], group)
		r.WaitFrames(reports, 1)
		r.groupReaches(hosts, group, among, among...)
		r.OK(leaving.Close())
		r.WaitFrames(reports, 2)
		// The witness leaves later, so its end shows that the first leave has had its effect.
		r.OK(witness.Close())
		r.groupReaches(hosts, group, among, "shared")
	})
}

// igmpv3 returns a report with a record of one type for each of 180 groups in a row, and the next group.
func igmpv3(from *labhost.Host, kind byte, group netip.Addr) ([]byte, netip.Addr) {
	const records = 180
	body := []byte{inet.IGMPv3Report, 0, 0, 0, 0, 0, 0, records}
	for range records {
		body = slices.Concat(body, []byte{kind, 0, 0, 0}, group.AsSlice())
		group = group.Next()
	}
	frame := igmpv2(from, inet.IGMPv3Report, netip.MustParseAddr("224.0.0.22"))[:ether.HeaderLen+inet.IPv4Len]
	header := frame[ether.HeaderLen:]
	binary.BigEndian.PutUint16(body[2:], ^inet.Sum(body, 0))
	binary.BigEndian.PutUint16(header[2:], uint16(inet.IPv4Len+len(body)))
	binary.BigEndian.PutUint16(header[10:], 0)
	binary.BigEndian.PutUint16(header[10:], ^inet.Sum(header, 0))
	return append(frame, body...), group
}

func TestAGuestsJoinsLeavesAndQueriesCostTheOthersNothing(t *testing.T) {
	const changeToInclude, changeToExclude, reports = 3, 4, 200
	r := sharedRig(t)
	hosts := r.withHosts(2, ownQuerier, "source", "", "idle", "", "listener", "", "faridle", "", "farlistener", "")
	d := r.Bridges[0].Daemon
	guest := try(labhost.Attach(r.Lab, "guest", &lab.Interface{Box: r.Bridges[0].Box, Name: "vnet0"})).In(r)
	r.OK(guest.Number(9))
	r.says(d, "port add vnet0 edge=true", "Added")
	among := []string{"idle", "listener", "faridle", "farlistener"}
	r.groupReaches(hosts, someGroup, among)
	asked := r.Record(hosts["idle"].Interface, isQuery)
	start := time.Now()

	// Each storm comes in parts that the rings hold, so that the daemon reads all of it.
	storm := func(frame func() []byte) {
		for i := range reports {
			if r.OK(guest.Send(frame())); i%10 == 9 {
				r.Drain(guest, hosts["faridle"])
			}
		}
	}
	group := someGroup
	othersJoin := func() {
		r.Helper()
		group = group.Next()
		r.join(hosts["listener"], group)
		r.join(hosts["farlistener"], group)
		r.groupReaches(hosts, group, among, "listener", "farlistener")
	}
	for _, kind := range []byte{changeToExclude, changeToInclude} {
		next := netip.MustParseAddr("239.100.0.0")
		storm(func() (frame []byte) {
			frame, next = igmpv3(guest, kind, next)
			return frame
		})
		othersJoin()
	}
	storm(func() []byte { return igmpv2(guest, inet.IGMPQuery, allHosts) })
	othersJoin()
	if most := 200 + 30*int(time.Since(start).Seconds()); asked.Count() > most {
		t.Errorf("another host got %d queries, want at most %d", asked.Count(), most)
	}
	r.WaitDrops(d, "vnet0", "query_rate", 1)
	r.WaitNote(d, "vnet0 gets every multicast group")
}
