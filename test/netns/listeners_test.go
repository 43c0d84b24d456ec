package netns

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"
	"syscall"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/inet"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/procs"
	"bridged/test/lab/switches"
)

var (
	someGroup = netip.MustParseAddr("239.1.2.3")
	allHosts  = netip.MustParseAddr("224.0.0.1")
)

// igmpv2 returns a message about a group, or with allHosts a general query that allows 0.1 s.
func igmpv2(from *labhost.Host, kind byte, to netip.Addr) []byte {
	body := append([]byte{kind, 0, 0, 0}, to.AsSlice()...)
	if to == allHosts {
		body = []byte{kind, 1, 0, 0, 0, 0, 0, 0}
	}
	header := slices.Concat([]byte{0x45, 0, 0, 28, 0, 0, 0, 0, 1, byte(inet.IGMP), 0, 0}, from.IPv4.AsSlice(), to.AsSlice())
	binary.BigEndian.PutUint16(body[2:], ^inet.Sum(body, 0))
	binary.BigEndian.PutUint16(header[10:], ^inet.Sum(header, 0))
	destination := 0x0100_5e00_0000 | ether.Addr(binary.BigEndian.Uint32(to.AsSlice())&0x7f_ffff)
	return slices.Concat(ether.AppendHeader(nil, destination, from.Address, ether.TypeIPv4), header, body)
}

// groupReaches waits until a datagram from the host named source reaches just the wanted ones among some hosts.
func (r *rig) groupReaches(hosts map[string]*labhost.Host, group netip.Addr, among []string, want ...string) {
	r.Helper()
	until(r, "a datagram at just those", func() ([]string, bool) {
		got := r.datagramAudience(hosts, among, group)
		return got, slices.Equal(got, want)
	})
}

// filtering builds one bridge that has heard a query, which is never repeated.
func (r *rig) filtering(ports ...string) map[string]*labhost.Host {
	r.Helper()
	hosts := r.withHosts(1, "", append([]string{"source", "", "idle", ""}, ports...)...)
	r.OK(hosts["source"].Send(igmpv2(hosts["source"], inet.IGMPQuery, allHosts)))
	r.groupReaches(hosts, someGroup, []string{"idle"})
	return hosts
}

func TestAHostThatJoinsWhileItsPortWaitsGetsTheGroup(t *testing.T) {
	r := sharedRig(t)
	hosts := r.filtering("late", "")
	b, late := r.Bridges[0], hosts["late"]
	r.says(b.Daemon, "port set late edge=auto")
	r.OK(late.SetUp(false))
	r.WaitPort(b.Daemon, "late", api.KindDown, "")
	r.OK(late.SetUp(true))
	r.WaitPort(b.Daemon, "late", api.KindAccess, api.StateDiscarding)
	// It says so once, and answers no query.
	r.OK(late.Send(igmpv2(late, inet.IGMPv2Report, someGroup)))
	r.WaitPort(b.Daemon, "late", api.KindAccess, api.StateForwarding)
	r.groupReaches(hosts, someGroup.Next(), []string{"late"})
	r.groupReaches(hosts, someGroup, []string{"idle", "late"}, "late")
}

func TestAHostThatJoinedBeforeItsPortCameIsAsked(t *testing.T) {
	r := sharedRig(t)
	hosts := r.filtering()
	b := r.Bridges[0]
	guest := try(labhost.Attach(r.Lab, "guest", &lab.Interface{Box: b.Box, Name: "guest"})).In(r)
	hosts["guest"] = guest
	unheard := r.Record(b.Box.Interface("guest"), func(frame []byte) bool { return ether.TypeOf(frame) == ether.TypeIPv4 })
	r.OK(guest.Number(9))
	r.join(guest, someGroup)
	r.WaitFrames(unheard, 2) // all that it says by itself
	told := r.Record(hosts["source"].Interface, func(frame []byte) bool {
		return ether.Source(frame) == guest.Address && ether.TypeOf(frame) == ether.TypeIPv4
	})
	r.says(b.Daemon, "port add guest edge=true", "Added")
	r.WaitFrames(told, 1) // the router must know too
	r.groupReaches(hosts, someGroup.Next(), []string{"guest"})
	r.groupReaches(hosts, someGroup, []string{"idle", "guest"}, "guest")
}

func TestNoGroupOfThousandsGoesDark(t *testing.T) {
	const joins = 4000
	for _, isFrozen := range []bool{false, true} {
		r := newRig(t)
		hosts := r.filtering("keen", "")
		d, keen := r.Bridges[0].Daemon, hosts["keen"]
		r.silence(hosts["idle"]) // if a report of its own were lost too, it would rightly get every group
		if isFrozen {            // and so its ring overflows
			r.OK(procs.Freeze(d.Process))
		}
		group := someGroup
		var groups []netip.Addr
		for range joins {
			group = group.Next()
			groups = append(groups, group)
			r.OK(keen.Send(igmpv2(keen, inet.IGMPv2Report, group)))
		}
		d.Signal(syscall.SIGCONT)
		r.groupReaches(hosts, group, []string{"idle", "keen"}, "keen")
		source := hosts["source"]
		heard := r.Record(keen.Interface, func(frame []byte) bool { return len(frame) > 23 && inet.Protocol(frame[23]) == inet.UDP })
		for i, group := range groups {
			if r.OK(source.Send(datagramTo(source, group))); i%200 == 199 {
				r.WaitFrames(heard, i+1)
			}
		}
	}
}

func TestADamagedQueryStartsNoFiltering(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(1, "", "source", "", "idle", "")
	query := igmpv2(hosts["source"], inet.IGMPQuery, allHosts)
	query[len(query)-5]++
	r.OK(hosts["source"].Send(query))
	r.WaitDrops(r.Bridges[0].Daemon, "source", "malformed", 1)
}

func isQuery(frame []byte) bool {
	packet, isIP := inet.Parse(frame)
	return isIP && packet.MulticastMessage(frame) == inet.Query
}

// answersAQuery finds a record of IGMPv3 or MLDv2 that tells a state, where a host's own words tell a change.
func answersAQuery(frame []byte, group netip.Addr) bool {
	const modeIsExclude = 2
	return bytes.Contains(frame, append([]byte{modeIsExclude, 0, 0, 0}, group.AsSlice()...))
}

func TestTheDaemonAsAQuerier(t *testing.T) {
	t.Parallel()
	for name, group := range map[string]netip.Addr{"IGMP": someGroup, "MLD": netip.MustParseAddr("ff05::1:3")} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t, "ip")
			hosts := r.withHosts(2, "", "source", "pvid = 10", "idle", "pvid = 10", "farstrict", "pvid = 10", "farshared", "pvid = 10")
			among := []string{"idle", "farstrict", "farshared"}
			// The second has a snooping bridge of its own, with two listeners.
			shared := hosts["farshared"].Box
			r.OK(netconf.Sysctl(hosts["farstrict"].Box, "ipv4/conf/all/rp_filter", "1"))
			var behind []*labhost.Host
			for i, port := range []string{"one", "two"} {
				behind = append(behind, try(labhost.Attach(r.Lab, port, &lab.Interface{Box: shared, Name: port})).In(r))
				r.OK(behind[i].Number(20+i), netconf.Sysctl(behind[i].Box, "ipv4/conf/eth0/force_igmp_version", "2"))
			}
			r.OK(switches.KernelBridge(shared, "", "eth0", "one", "two"), netconf.IP(shared, "link set br0 type bridge mcast_snooping 1"))
			r.join(hosts["farstrict"], group)
			leaving := r.join(behind[0], group)
			r.join(behind[1], group)
			r.groupReaches(hosts, group, among, among...)

			answers := r.Record(r.Bridges[1].Box.Interface("farstrict"), func(frame []byte) bool { return answersAQuery(frame, group) })
			b := r.Bridges[0]
			r.OK(b.Daemon.Reload(b.Settings + "[forwarding]\nmulticast_querier = true\n"))
			r.WaitFrames(answers, 1)
			r.groupReaches(hosts, group, among, "farstrict", "farshared")
			r.groupReaches(hosts, group.Next(), among)

			// The other listener is asked for, and stays beyond the time that a leave allows.
			asked := r.Record(hosts["farshared"].Interface, isQuery)
			witness := r.join(hosts["idle"], group)
			r.groupReaches(hosts, group, among, among...)
			r.OK(leaving.Close(), witness.Close())
			r.groupReaches(hosts, group, among, "farstrict", "farshared")
			r.WaitFrames(asked, 2)
			r.groupReaches(hosts, group, among, "farstrict", "farshared")

			// That bridge passes a report only to a port that it takes for a router's.
			r.join(behind[1], group.Next())
			r.groupReaches(hosts, group.Next(), among, "farshared")
		})
	}
}

func TestTheQuerierYields(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(2, "[forwarding]\nmulticast_querier = true\n", "source", "", "idle", "", "farrouter", "")
	r.groupReaches(hosts, someGroup, []string{"idle", "farrouter"})
	router, source := hosts["farrouter"], hosts["source"]
	own := func(family ether.Type) *harness.Recorder {
		return r.Record(source.Interface, func(frame []byte) bool {
			return isQuery(frame) && ether.TypeOf(frame) == family && ether.Source(frame) != router.Address
		})
	}
	r.OK(router.Send(igmpv2(router, inet.IGMPQuery, allHosts)))
	r.groupReaches(hosts, someGroup, []string{"idle", "farrouter"}, "farrouter")
	r.Drain(router, source)
	// A querier follows each leave with two queries, and the router is that only for IPv4.
	igmp, mld := own(ether.TypeIPv4), own(ether.TypeIPv6)
	r.OK(hosts["idle"].Send(igmpv2(hosts["idle"], inet.IGMPLeave, someGroup)), r.join(hosts["idle"], netip.MustParseAddr("ff05::1:3")).Close())
	if r.WaitFrames(mld, 2); igmp.Count() > 0 {
		t.Errorf("it has asked %x", igmp.All())
	}
}

func TestANewPortIsAskedUnderItsTag(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(1, "", "source", "pvid = 10", "idle", "pvid = 10", "trunk", "pvid = 20")
	r.OK(hosts["source"].Send(igmpv2(hosts["source"], inet.IGMPQuery, allHosts)))
	r.groupReaches(hosts, someGroup, []string{"idle"})
	asked := r.Record(hosts["trunk"].Interface, isQuery)
	r.says(r.Bridges[0].Daemon, "port set trunk tagged=10", "tagged of trunk")
	if tci, isTagged := ether.OuterTCI(r.WaitFrames(asked, 1)[0]); !isTagged || tci.VLAN() != 10 {
		t.Errorf("it is asked %x", asked.All()[0])
	}
}
