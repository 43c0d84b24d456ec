package netns

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/traffic"
)

func (r *rig) reserve(from, to *labnet.Bridge, rate string, pcp int) (made api.Reservation, refusal string) {
	r.Helper()
	output, err := from.Daemon.Command("reserve", "add", "--json", "--from", from.Host.Address.String(), "--to", to.Host.Address.String(), "--rate", rate, fmt.Sprint("--pcp=", pcp))
	if err != nil {
		return made, output
	}
	r.OK(json.Unmarshal([]byte(output), &made))
	return made, ""
}

func (r *rig) waitReservations(d *lab.Daemon, want string) {
	r.Helper()
	until(r, want, func() (string, bool) {
		var got []string
		for _, made := range try(lab.Ask(d, rpc.GetReservations)).In(r).Reservations {
			got = append(got, fmt.Sprint(made.State, made.Path))
		}
		return strings.Join(got, " "), strings.Join(got, " ") == want
	})
}

func (r *rig) reservedRing() (a, b *labnet.Bridge) {
	r.Helper()
	r.Launch(topology.Ring(5), harness.Settings(harness.PortSettings("eth*", `reservable = "100mbit"`)))
	r.OK(r.Bridges[0].Host.Greet(r.Bridges[1].Host))
	return r.Bridges[0], r.Bridges[1]
}

func TestThreeReservationsOnARingOfFive(t *testing.T) {
	r := sharedRig(t)
	a, b := r.reservedRing()
	observer := try(r.Observe()).In(r)
	goes := func(pcp int, want string) api.Reservation {
		r.Helper()
		made, refusal := r.reserve(a, b, "60M", pcp)
		path := try(observer.Path(a, b, ether.PCP(pcp))).In(r)
		if got := strings.Join(labnet.Names(path), " "); got != want || path[len(path)-1].Header.Way != wire.WayReserved {
			t.Fatalf("PCP %d went %s in way %d, want %s reserved; %s", pcp, got, path[len(path)-1].Header.Way, want, refusal)
		}
		return made
	}
	goes(1, "b1 b2")
	second := goes(2, "b1 b5 b4 b3 b2")
	_, refusal := r.reserve(a, b, "60M", 3)
	r.Contains(refusal, "b1 -> b2 (eth1) has 40mbit free", "b1 -> b5 (eth2) has 40mbit free")
	r.Contains(try(a.Daemon.Command("reserve", "list")).In(r), "60mbit active b1 > b2", "eth1 b2 100mbit 40mbit normal")
	// Without the first, the second would race the third for the direct link.
	try(a.Daemon.Command("reserve", "delete", fmt.Sprint(second.ID))).In(r)
	goes(3, "b1 b5 b4 b3 b2")

	_, refusal = r.reserve(a, r.Bridges[3], "1 MB/s", 4)
	r.Contains(refusal, "--rate", "bits per second")
	output, _ := b.Daemon.Command("reserve", "add", "--from", a.Host.Address.String(), "--to", b.Host.Address.String(), "--rate=1M")
	r.Contains(output, "is at the bridge b1")
}

func TestAReservedStreamLosesNothingAndItsExcessIsDropped(t *testing.T) {
	r := newRig(t)
	a, b := r.Line(3, harness.Settings(harness.PortSettings("eth*", `rate = "50mbit"`)))
	first, last := r.Bridges[0], r.Bridges[2]
	r.OK(a.Greet(b))
	if _, refusal := r.reserve(first, last, "20M", 1); refusal != "" {
		t.Fatal(refusal)
	}
	probe := a.Probe(b.Address, labhost.Tag(1, 0))
	probe.Size = 1518
	stream, flood := r.Stream(a, b, probe), sized(b.Address, 1400, labhost.Tag(7, 0))
	try(traffic.Blast(a.Interface, [][]byte{flood}, 100e6/8/1400, harness.Size(time.Second, 3*time.Second))).In(r)
	r.OK(stream.Flowing(20))
	if result, port := stream.Stop(), r.Port(first.Daemon, "eth1"); result.Lost > 0 || port.Queues[7].Drops == 0 {
		t.Errorf("%v, beside %d drops at PCP 7", result, port.Queues[7].Drops)
	}
	try(traffic.Blast(a.Interface, [][]byte{probe.Frame(0)}, 40e6/8/1518, time.Second)).In(r)
	r.WaitDrops(first.Daemon, labnet.HostPort, "policed", 500)
}

func TestAVoluntaryMigrationLosesNoFrame(t *testing.T) {
	r := sharedRig(t)
	a, b := r.reservedRing()
	blocker, _ := r.reserve(a, b, "60M", 1)
	r.reserve(a, b, "60M", 2)
	r.waitReservations(a.Daemon, "active[b1 b2] active[b1 b5 b4 b3 b2]")
	stream := r.Stream(a.Host, b.Host, a.Host.Probe(b.Host.Address, labhost.Tag(2, 0)))
	try(a.Daemon.Command("reserve", "delete", fmt.Sprint(blocker.ID))).In(r)
	r.waitReservations(a.Daemon, "active[b1 b2]")
	until(r, "the old path released", func() (api.Reservations, bool) {
		doc := try(lab.Ask(r.Bridges[2].Daemon, rpc.GetReservations)).In(r)
		return doc, doc.Links[0].Channels+doc.Links[1].Channels == 0
	})
	r.OK(stream.Flowing(50))
	if result := stream.Stop(); result.Lost > 0 || result.Duplicates > 0 {
		t.Error(result)
	}
}

func TestAConfiguredReservationOutlastsCutsAndRestarts(t *testing.T) {
	r := sharedRig(t)
	a, b := r.reservedRing()
	r.OK(r.Bridges[3].Daemon.Reload(r.Bridges[3].Settings + harness.PortSettings("eth*", "reservable = 0")))
	r.OK(a.Daemon.Reload(a.Settings + fmt.Sprintf("[[reservation]]\nfrom = %q\nto = %q\nrate = \"10M\"\n", a.Host.Address, b.Host.Address)))
	r.waitReservations(a.Daemon, "active[b1 b2]")
	r.OK(r.Links[0].Ends[0].SetUp(false))
	r.WaitNote(a.Daemon, "b4 -> b3 (eth1) has 0bit free")
	r.OK(a.Host.Greet(b.Host), r.Bridges[3].Daemon.Reload(r.Bridges[3].Settings))
	r.waitReservations(a.Daemon, "active[b1 b5 b4 b3 b2]")
	a.Daemon.Kill()
	r.OK(r.Links[0].Ends[0].SetUp(true), a.Daemon.Start(), r.Settle(), a.Host.Greet(b.Host))
	r.waitReservations(a.Daemon, "active[b1 b2]")
}
