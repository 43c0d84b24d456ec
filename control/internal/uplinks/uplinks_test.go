package uplinks_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"bridged/control/internal/testrig"
	"bridged/control/internal/uplinks"
	"bridged/control/internal/wires"
	"bridged/fdb"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

const (
	tick                   = time.Millisecond
	siteSwitch  ether.Addr = 0x0200_0000_0001
	firstHost   ether.Addr = 0x0a00_0000_0000
	accessPorts            = "[[port]]\nname = \"up*\"\nrole = \"access\"\n"
)

// scene is one bridge with a port "up", whose signals all go to itself.
type scene struct {
	*testrig.Rig
	*testrig.Lower
	up *wires.Port
	// loses decides the fate of each signal.
	loses func(wire.Signal) bool
	sent  [][]byte
}

func newScene(t *testing.T, settings string) *scene {
	r := testrig.New(t, testrig.EdgePorts+accessPorts+settings)
	s := &scene{Rig: r, Lower: r.Lower(), loses: func(wire.Signal) bool { return false }}
	s.up = r.AddPort("up")
	return s
}

func (s *scene) learn(p *wires.Port, vlan uint16, host ether.Addr) {
	s.Database.Learn(fdb.MakeKey(vlan, uint64(host)), fdb.Local(uint16(p.ID())), 0, 0)
}

// open makes a port the root port.
func (s *scene) open(p *wires.Port) {
	s.Tree.Receive(p, siteSwitch, testrig.RootBPDU(siteSwitch))
	s.Settle()
	s.Route()
}

func (s *scene) run(d time.Duration) {
	for ; d > 0; d -= tick {
		s.carryOut(s.Uplinks.Run())
		s.Wait(tick)
	}
}

func (s *scene) carryOut(outcome uplinks.Outcome) {
	for _, frame := range outcome.Frames {
		s.sent = append(s.sent, frame.Frame)
	}
	for _, signal := range slices.DeleteFunc(outcome.Signals, s.loses) {
		signal.From = testrig.ID
		if signal.Type == wire.SignalAnnounce {
			s.Uplinks.Proxy.Hear(&signal)
		} else {
			s.Uplinks.Announcer.HearReceipt(&signal)
		}
	}
}

// announced lists the frames as the host's number, and a tag's VLAN.
func (s *scene) announced() (list []string) {
	for _, frame := range s.sent {
		tci, _ := ether.OuterTCI(frame)
		list = append(list, fmt.Sprint(uint64(ether.Source(frame)-firstHost), "/", tci.VLAN()))
	}
	slices.Sort(list)
	return list
}

func TestEachOwnStationIsAnnouncedInItsVLAN(t *testing.T) {
	s := newScene(t, "pvid = 10\ntagged = [20]")
	host := s.AddPort("host")
	s.learn(host, 10, firstHost+1)
	s.learn(host, 20, firstHost+1)
	s.learn(host, 30, firstHost+2)
	s.Database.Learn(fdb.MakeKey(10, uint64(firstHost+3)), fdb.Remote(2, uint16(host.ID()), true), 0, 0)
	s.open(s.up)
	s.learn(s.up, 10, firstHost+4)
	s.run(time.Second)
	if got := s.announced(); !slices.Equal(got, []string{"1/0", "1/20"}) {
		t.Fatalf("announced %v", got)
	}
	if kind, _ := ether.Network(s.sent[0]); kind != ether.TypeRARP || ether.Destination(s.sent[0]) != ether.Broadcast {
		t.Errorf("sent %x", s.sent[0])
	}
}

func TestNoStationIsAnnouncedThatMayBeBehindABridgeOrCannotReachTheUplink(t *testing.T) {
	s := newScene(t, "isolated = true\n[[port]]\nname = \"host1\"\nrole = \"guest\"\n[[port]]\nname = \"host2\"\nisolated = true")
	for i := range ether.Addr(4) {
		s.learn(s.AddPort(fmt.Sprint("host", uint64(i))), 0, firstHost+i)
	}
	s.Tree.Receive(s.Wires.Port(2), 9, testrig.RootBPDU(9))
	s.Tree.HearOtherTree(s.Wires.Port(4))
	s.open(s.up)
	s.run(time.Second)
	if got := s.announced(); !slices.Equal(got, []string{"0/0"}) {
		t.Errorf("announced %v", got)
	}
}

func TestALostSignalCostsNoStationAndRepeatsNone(t *testing.T) {
	const hosts = 60
	s := newScene(t, "")
	host := s.AddPort("host")
	for i := range ether.Addr(hosts) {
		s.learn(host, 0, firstHost+i)
	}
	signals := 0
	s.loses = func(wire.Signal) bool {
		signals++
		return signals == 1 || signals == 3
	}
	s.open(s.up)
	s.run(time.Second)
	if got := s.announced(); len(got) != hosts || len(slices.Compact(got)) != hosts {
		t.Errorf("announced %v", s.announced())
	}
}

func TestAStationThatHasLeftMeanwhileIsNotAnnounced(t *testing.T) {
	s := newScene(t, "")
	host := s.AddPort("host")
	for i := range ether.Addr(wire.MaxAnnounced + 5) {
		s.learn(host, 0, firstHost+i)
	}
	s.open(s.up)
	for i := 0; i < 1000 && len(s.sent) == 0; i++ {
		s.run(tick)
	}
	s.Database.Flush(func(fdb.Location) bool { return true })
	s.run(time.Second)
	if len(s.sent) != wire.MaxAnnounced {
		t.Errorf("announced %d", len(s.sent))
	}
}

func TestAnnouncementsTakeATenthOfASlowUplink(t *testing.T) {
	s := newScene(t, "")
	device := s.up.Device()
	device.Speed = 10
	s.Wires.SetPort(s.up.ID(), device)
	s.open(s.up)
	batch := wire.Announcement{Port: s.up.Number(), Stations: slices.Repeat([]wire.AnnouncedStation{{Address: firstHost}}, wire.MaxAnnounced)}
	for member := range ether.Addr(100) {
		s.Uplinks.Proxy.Hear(&wire.Signal{From: 2 * (member + 1), Body: batch.Encode()})
	}
	s.run(time.Second)
	if bits := len(s.sent) * (ether.MinLen + 24) * 8; bits < 900_000 || bits > 1_100_000 {
		t.Errorf("%d bits in a second", bits)
	}
}

func TestSignalsForAPortThatIsNoUplinkAreRefused(t *testing.T) {
	s := newScene(t, "")
	host := s.AddPort("host")
	s.Route()
	for _, number := range []uint16{0, host.Number(), 4000} {
		announcement := wire.Announcement{Port: number}
		handover := wire.Handover{Port: number, Closed: wire.TreePort{Bridge: 2}}
		_, _, refusal := s.Uplinks.Handovers.Hear(&wire.Signal{From: 2, Body: handover.Encode()})
		if refusal != forward.PortClosed || s.Uplinks.Proxy.Hear(&wire.Signal{Body: announcement.Encode()}) != forward.PortClosed {
			t.Errorf("port %d takes a signal", number)
		}
	}
}

func TestTheListOfUplinksHasALimitAndKeepsTheFirst(t *testing.T) {
	s := newScene(t, "")
	var later []*wires.Port
	for i := range wire.MaxUplinks + 1 {
		later = append(later, s.AddPort(fmt.Sprint("up", i)))
	}
	first := later[wire.MaxUplinks]
	s.open(first)
	for _, p := range later {
		s.open(p)
	}
	if listed := s.Uplinks.Describe(); len(listed) != wire.MaxUplinks || s.Uplinks.StateOf(first) == "" {
		t.Errorf("%d are listed, and the first is %q", len(listed), s.Uplinks.StateOf(first))
	}
}

func TestAPortThatHasOpenedUnansweredIsQueriedOnceAnotherServesASwitch(t *testing.T) {
	s := newScene(t, "")
	mute := s.AddPort("up2")
	s.AddPort("host")
	s.Wait(4 * time.Second)
	s.Settle()
	s.Route()
	if queried := s.Uplinks.Run().Queried; len(queried) > 0 {
		t.Fatalf("%d ports are queried where no switch is known", len(queried))
	}
	s.Tree.Receive(s.up, siteSwitch, s.agreement(siteSwitch))
	s.Settle()
	s.Route()
	if queried := s.Uplinks.Run().Queried; !slices.Equal(queried, []*wires.Port{mute}) {
		t.Errorf("%d ports are queried", len(queried))
	}
	s.Route()
	if len(s.Uplinks.Run().Queried) > 0 {
		t.Error("the port is queried again")
	}
}

// agreement is that of a switch's root port.
func (s *scene) agreement(from ether.Addr) wire.BPDU {
	answer := testrig.RootBPDU(from)
	answer.Flags = wire.BPDURoot | wire.BPDUAgreement
	answer.Root = s.Tree.Place().Root
	answer.Cost = s.Tree.Place().OuterCost + 1
	return answer
}

func TestTheWayOutIsListedHoweverManyPortsCameFirst(t *testing.T) {
	for _, haveCarrier := range []bool{true, false} {
		s := newScene(t, "")
		for i := range wire.MaxUplinks {
			p := s.AddPort(fmt.Sprint("up", i))
			s.Tree.Receive(p, firstHost, s.agreement(firstHost))
			s.Settle()
			s.Route()
			s.SetCarrier(p, haveCarrier)
		}
		s.open(s.up)
		if listed := s.Uplinks.Describe(); len(listed) != wire.MaxUplinks || s.Uplinks.StateOf(s.up) == "" {
			t.Errorf("%d are listed, and the root port is %q", len(listed), s.Uplinks.StateOf(s.up))
		}
	}
}

func TestStationsAreAnnouncedAgainOnceAClassicSwitchHasOpenedItsEnd(t *testing.T) {
	for kind, want := range map[wire.BPDUType]int{wire.BPDURapid: 1, wire.BPDUConfig: 2} {
		s := newScene(t, "")
		s.learn(s.AddPort("host"), 0, firstHost)
		bpdu := testrig.RootBPDU(siteSwitch)
		bpdu.Type = kind
		bpdu.ForwardDelay = 4 * time.Second
		for second := range 20 {
			s.Tree.Receive(s.up, siteSwitch, bpdu)
			s.Settle()
			s.Route()
			s.run(time.Second)
			if second == 7 && len(s.sent) != 1 {
				t.Errorf("%d frames within the two forward delays", len(s.sent))
			}
		}
		if len(s.sent) != want {
			t.Errorf("beside BPDUs of the type %d, %d frames", kind, len(s.sent))
		}
	}
}
