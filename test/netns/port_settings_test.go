package netns

import (
	"slices"
	"strings"
	"testing"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

// placeOf is the port or bridge at which a daemon knows a station, or empty.
func (r *rig) placeOf(d *lab.Daemon, address ether.Addr, vlan int) string {
	r.Helper()
	stations := try(lab.Ask(d, rpc.GetFDB)).In(r).Stations
	i := slices.IndexFunc(stations, func(s api.Station) bool { return s.Address == address && s.VLAN == vlan })
	if i < 0 {
		return ""
	}
	return stations[i].Port + stations[i].Bridge
}

func TestAHairpinSendsFramesBack(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(2, "", "vepa", "hairpin = true", "plain", "", "far", "")
	for sender, flooded := range map[string]string{"vepa": "far plain vepa", "plain": "far vepa"} {
		r.audience(hosts, sender, hosts[sender].Probe(ether.Broadcast), flooded)
	}
	for sender, returned := range map[string]string{"vepa": "vepa", "plain": ""} {
		sibling := hosts[sender].Probe(hosts[sender].Address)
		sibling.From = hosts[sender].Address + 0x1000
		r.audience(hosts, sender, sibling, returned)
	}
	r.WaitHealthy(r.Bridges[0].Daemon)
}

func TestGuestsOfAVEPAReachEachOtherOverTCP(t *testing.T) {
	r := sharedRig(t, "ip")
	uplink := r.withHosts(1, "", "vepa", "hairpin = true")["vepa"]
	var guests []*labhost.Host
	for number, name := range []string{"one", "two"} {
		guest := try(labhost.New(r.Lab, name)).In(r)
		r.IP(uplink.Box, "link add link eth0 name "+name+" netns "+guest.Box.Path()+" type macvlan mode vepa")
		r.IP(guest.Box, "link set "+name+" name eth0 up")
		r.OK(guest.Number(10 + number))
		guests = append(guests, guest)
	}
	r.Transfer(guests[0].Box, guests[1].Box, guests[1].IPv4, 20*harness.Megabyte)
}

func TestNoHairpinTowardsABridge(t *testing.T) {
	r := sharedRig(t)
	r.Lay(topology.Mesh(2), testbed.Plan{})
	r.OK(r.Start(harness.Settings(harness.PortSettings("eth1", `role = "access"; hairpin = true`))))
	r.EveryoneReaches(r.Hosts())
	r.BroadcastsArriveOnce(r.Hosts())
	r.WaitNote(r.Bridges[0].Daemon, "eth1 is no hairpin at present")
}

func TestAPortThatDoesNotLearnIsFloodedTo(t *testing.T) {
	r := sharedRig(t)
	hosts := r.withHosts(2, "", "quiet", "learning = false", "other", "", "far", "")
	b := r.Bridges[0]
	r.audience(hosts, "quiet", hosts["quiet"].Probe(ether.Broadcast), "far other")
	r.audience(hosts, "other", hosts["other"].Probe(hosts["quiet"].Address), "far quiet")
	r.OK(hosts["far"].Greet(hosts["quiet"]))

	// A station that comes there from elsewhere is not left behind.
	for _, name := range []string{"other", "quiet"} {
		probe := hosts[name].Probe(ether.Broadcast)
		probe.From = stranger
		try(hosts[name].Reach(hosts["far"], probe)).In(r)
	}
	try(hosts["far"].Reach(hosts["quiet"], hosts["far"].Probe(stranger))).In(r)

	r.OK(b.Daemon.Reload(b.Settings + harness.PortSettings("other", "learning = false")))
	for _, address := range []ether.Addr{hosts["quiet"].Address, hosts["other"].Address, stranger} {
		if place := r.placeOf(b.Daemon, address, 0); place != "" {
			t.Errorf("%v is known on %s", address, place)
		}
	}
}

func TestADisabledPortCarriesNothing(t *testing.T) {
	r := sharedRig(t)
	r.Launch(topology.Ring(3), testbed.Plan{})
	link := r.Links[0]
	near, far := link.Bridges[0], link.Bridges[1]
	r.OK(near.Host.Greet(far.Host))
	stream := r.Stream(near.Host, far.Host, near.Host.Probe(far.Host.Address))
	r.OK(near.Daemon.Reload(near.Settings + harness.PortSettings(link.Ends[0].Name, `disabled = true; description = "rack 3, uplink"`)))
	r.WaitPort(far.Daemon, link.Ends[1].Name, api.KindClosed, api.StateDiscarding)
	r.OK(stream.Flowing(20))
	if result := stream.Stop(); result.Lost > 250 || result.Duplicates > 0 {
		t.Errorf("no goodbye was said: %v", result)
	}
	r.Contains(try(near.Daemon.Command("show", "ports")).In(r), "closed (disabled)", link.Ends[0].Name+": rack 3, uplink")

	heard := r.Record(link.Ends[1], func(frame []byte) bool { return ether.Source(frame) == link.Ends[0].Address })
	hellos := r.Record(link.Ends[0], wire.IsOurs)
	r.BroadcastsArriveOnce(r.Hosts())
	r.WaitFrames(hellos, 3)
	if heard.Count() > 0 || !strings.Contains(r.Describe(link.Ends[0]), "up true") {
		t.Errorf("%d frames have left by it, and it is %s", heard.Count(), r.Describe(link.Ends[0]))
	}
	r.OK(near.Daemon.Reload(near.Settings), r.Settle())
}
