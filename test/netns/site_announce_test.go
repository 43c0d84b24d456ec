package netns

import (
	"encoding/binary"
	"fmt"
	"maps"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

// announced is a station as a switch sees it in a RARP. The uplink's own VLAN has no tag, and so is 0.
type announced struct {
	address ether.Addr
	vlan    ether.VLAN
}

func isRARP(frame []byte) bool {
	kind, _ := ether.Network(frame)
	return kind == ether.TypeRARP
}

func countAnnounced(frames [][]byte) map[announced]int {
	counts := map[announced]int{}
	for _, frame := range frames {
		station := announced{address: ether.Source(frame)}
		if _, offset := ether.Network(frame); offset > ether.HeaderLen {
			station.vlan = ether.TCI(binary.BigEndian.Uint16(frame[ether.HeaderLen:])).VLAN()
		}
		counts[station]++
	}
	return counts
}

// introduce has a station speak behind a host, until the first box has heard it.
func (s *siteRig) introduce(behind *labhost.Host, station announced) {
	s.Helper()
	probe := behind.Probe(ether.Broadcast)
	probe.From = station.address
	if station.vlan != 0 {
		probe.Tags = []uint32{labhost.Tag(0, station.vlan)}
	}
	try(behind.Reach(s.Boxes[0].Host, probe)).In(s)
}

func TestStationsAreAnnouncedOnceOnTheNewUplink(t *testing.T) {
	t.Parallel()
	const guests = 200
	for kind, rootInside := range map[harness.SwitchKind]bool{harness.Unmanaged: true, harness.RSTP: false} {
		t.Run(string(kind), func(t *testing.T) {
			s := sharedSite(t, harness.Setup{Boxes: 3, Kind: kind, RootInside: rootInside})
			harness.NeedTun(t)
			last := s.Boxes[2]
			behindBridge := s.SilentHost("host behind a bridge")
			s.OK(s.Cable(&behindBridge.Interface, last.AddPort("downlink"), 1500))
			s.Plan.Settings[""] = "tap = \"br0\"\n" + harness.PortSettings("br0", "pvid = 1") +
				harness.PortSettings(harness.UplinkPort, fmt.Sprintf("pvid = 1; tagged = [%d]", harness.SiteVLAN)) +
				harness.PortSettings(harness.GuestPort, `role = "guest"; pvid = 1; tagged = "all"`) +
				harness.PortSettings(labnet.HostPort, `pvid = 1; tagged = "all"`)
			s.Plan.Settings[last.Name] = harness.EdgePort("downlink", "pvid = 1")
			s.Boot()
			s.WaitWhole()

			want := map[announced]int{}
			for i, b := range s.Boxes {
				box := try(testbed.HostOn(b.Box.Interface("br0"))).In(s)
				for _, h := range []*labhost.Host{b.Host, s.Guests[i], box} {
					s.OK(h.Greet(s.Switches[0].Host))
					want[announced{address: h.Address}] = 1
				}
			}
			for i := range guests {
				// Each address is in both VLANs.
				station := announced{address: 0x0200_0200_0000 + ether.Addr(i)}
				for _, station.vlan = range []ether.VLAN{0, harness.SiteVLAN} {
					s.introduce(s.Guests[i%len(s.Guests)], station)
					want[station] = 1
				}
			}
			s.introduce(last.Host, announced{address: stranger, vlan: harness.MeshVLAN})

			// These two keep talking, so that no flush hides them.
			outside := s.SlowStream(s.Switches[0].Host, last.Host, s.Switches[0].Host.Probe(ether.Broadcast))
			s.OK(behindBridge.Send(lowlyBPDU(behindBridge.Address)))
			harness.Until(s.Rig, "a downlink that is no edge", func() (api.Port, bool) {
				port := s.Port(last.Daemon, "downlink")
				return port, !port.Edge
			})
			below := s.SlowStream(behindBridge, last.Host, behindBridge.Probe(ether.Broadcast))
			s.OK(outside.Flowing(100), below.Flowing(5))

			for _, open := range []int{1, 0} {
				var heard []*harness.Recorder
				for _, uplink := range s.Uplinks {
					heard = append(heard, s.Record(uplink.Ends[1], isRARP))
				}
				log := s.Stopwatch()
				s.Plug(open == 0, s.Uplinks[0])
				s.waitUplink(open, api.UplinkOpen)
				s.WaitFrames(heard[open], len(want))
				log("all were announced")
				s.OK(outside.Flowing(150))
				for box, recorder := range heard {
					got := countAnnounced(recorder.All())
					if box == open {
						maps.DeleteFunc(got, func(station announced, count int) bool { return count == want[station] })
					}
					if len(got) > 0 {
						t.Errorf("with the uplink of %s open, that of %s wrongly announced %v", s.Boxes[open].Name, s.Boxes[box].Name, got)
					}
				}
			}
		})
	}
}

// lowlyBPDU is that of a bridge which every other one outranks.
func lowlyBPDU(from ether.Addr) []byte {
	id := wire.MakeBridgeID(61440, from)
	times := wire.Times{MaxAge: 20 * time.Second, HelloTime: 2 * time.Second, ForwardDelay: 15 * time.Second}
	bpdu := wire.BPDU{Version: 2, Type: wire.BPDURapid, Flags: wire.BPDUDesignated, Vector: wire.Vector{Root: id, Bridge: id}, Times: times}
	return bpdu.Frame(from)
}
