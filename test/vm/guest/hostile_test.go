package guest

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/netip"
	"os"
	"runtime"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/host/linux/tap"
	"bridged/internal/host/resident"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
	"bridged/test/lab/traffic"
)

const (
	// longestGap is well within what corosync waits.
	longestGap = 300 * time.Millisecond
	// slowRate is the frames that the slow cable carries in a second.
	slowRate = 5000
	arpRate  = 20_000
	// neighbors is how many guests of the next box get the hostile one's floods.
	neighbors = 40
	hostileID = ether.Addr(0x0200_0000_0001)
)

// siege is the cluster guide's triangle. The machine is its first box, and the slow cable leads to the second.
type siege struct {
	*manual
	boxes  [3]*lab.Namespace
	others []*lab.Daemon
	// crowd has the NICs of the second box's guests.
	crowd *lab.Namespace
}

func boxAddress(i int) netip.Addr { return netip.AddrFrom4([4]byte{10, 10, 0, byte(i + 1)}) }

// shareTheCPU makes up for the CPUs that the other boxes would have. They get as much of the one as the
// service does, and the kernel's receiving goes first, since all veths have one backlog here.
func (s *siege) shareTheCPU() {
	runtime.GOMAXPROCS(4) // the pings must not wait for the attacker's turn to end
	s.shell(fmt.Sprintf(`sysctl -e kernel.sched_autogroup_enabled=0
		busybox renice -n -10 -p $(ls /proc/%d/task) $(pgrep 'kswapd|oom_reaper')
		chrt --fifo --pid 1 $(pgrep ksoftirqd)`, os.Getpid()))
}

func (s *siege) cable() {
	s.boxes[0] = try(s.OwnNamespace("first")).In(s)
	s.boxes[1] = try(s.Namespace("second")).In(s)
	s.boxes[2] = try(s.Namespace("third")).In(s)
	// Until udev has renamed them, the NICs have the names that the guide uses.
	s.waitFor("ip -brief link | grep -c ^ens", "2")
	for i, end := range "ab" {
		s.OK(s.moveNIC(s.cableEnd(1, end), lab.Interface{Box: s.boxes[i], Name: "eth1", Address: 0x0200_0000_0a00 + ether.Addr(i)}, 1500))
	}
	s.OK(s.Cable(new(s.boxes[0].Interface("eth2")), new(s.boxes[2].Interface("eth1")), 1500))
	s.OK(s.Cable(new(s.boxes[1].Interface("eth2")), new(s.boxes[2].Interface("eth2")), 1500))
	s.crowd = try(s.Namespace("crowd")).In(s)
	s.OK(netconf.Sysctl(s.crowd, "ipv6/conf/default/disable_ipv6", "1"))
	for i := range neighbors {
		name := fmt.Sprint("vnet", i)
		s.OK(s.Cable(new(s.boxes[1].Interface(name)), new(s.crowd.Interface(name)), 1500))
	}
}

func (s *siege) start() {
	// The slow cable claims no speed. With this cost it is the way between its boxes, as in a triangle of equal cables.
	const equalCables = "\n[[port]]\nname = \"eth[12]\"\ncost = 20000\n"
	for i, settings := range []string{harness.PortSettings("vnet*", `role = "guest"; pvid = 10`), ""} {
		box := s.boxes[i+1]
		s.others = append(s.others, try(box.StartDaemon("tap = \"br0\"\n"+equalCables+settings)).In(s))
		s.OK(box.Interface("br0").AddAddress(netip.PrefixFrom(boxAddress(i+1), 24)))
	}
	s.IP(s.boxes[1], "link add link br0 name vlan20 up type vlan id 20", "addr add 10.10.20.2/24 dev vlan20")
	s.install("1.0.0")
	s.bindServiceToFirstNode()
	s.follow("Start the bridge", 0)
	s.follow("An address with systemd-networkd", 0)
	s.shell("bridged port set 'eth1' cost=20000; bridged port set 'eth2' cost=20000")
	s.waitFor("bridged show neighbors | grep -c -e tree -e cross", "2")
	for i := 1; i < len(s.boxes); i++ {
		s.waitFor("ping -c 1 -W 1 "+boxAddress(i).String(), "1 received")
	}
}

// addGuest returns a guest on a veth.
func (s *siege) addGuest(port string, vlan ether.VLAN) *labhost.Host {
	guest := try(labhost.Attach(s.Lab, port, new(s.boxes[0].Interface(port)))).In(s)
	s.shell(fmt.Sprintf("bridged port add %s role=guest pvid=%d", port, vlan))
	return guest
}

// hostile is a guest in VLAN 10 with two NICs. It runs a daemon on one, and writes what it likes to the other.
type hostile struct {
	tap *os.File
	harness.Mischief
	// target is a station of its own VLAN behind the slow cable.
	target   ether.Addr
	barrages []*barrage
}

func (s *siege) addHostile() *hostile {
	try(s.addGuest("tap99", 10).Box.StartDaemon(fmt.Sprintf("priority = 0\nid = %q\n", hostileID), "eth0")).In(s)
	h := &hostile{}
	var err error
	h.tap, _, err = tap.Create("tap100", 0x0200_0000_0a10)
	s.OK(err)
	s.follow("Guests as ports", 0)
	target := try(testbed.HostOn(s.crowd.Interface("vnet0"))).In(s)
	h.target = target.Address
	s.OK(target.Send(target.Probe(ether.Broadcast).Frame(0)))
	target.StopListening()
	box := try(testbed.HostOn(s.boxes[0].Interface("br0"))).In(s)
	h.Mischief = harness.Mischief{
		Rand: rand.New(rand.NewPCG(1, 0)), Guest: 0x0a00_0000_0001, Mark: []byte("sent by the hostile guest"),
		Others: []ether.Addr{box.Address, s.Status(s.others[0]).ID}, VLANs: []ether.VLAN{0, 10, 20},
	}
	h.arm()
	return h
}

// barrage is frames that are sent round and round. They are made beforehand, to leave the CPU to the bridges.
type barrage struct {
	records [][]byte
	rate    float64
	sent    int
}

func newBarrage(rate float64, frame func() []byte) *barrage {
	const offloadHeader, different = 10, 2000
	b := &barrage{rate: rate}
	for range different {
		b.records = append(b.records, append(make([]byte, offloadHeader), frame()...))
	}
	return b
}

func (b *barrage) sendDue(tap *os.File, elapsed time.Duration) error {
	// What it has missed while it was kept from running is not made up for.
	const catchUp = 20 * time.Millisecond
	b.sent = max(b.sent, int((elapsed-catchUp).Seconds()*b.rate))
	for ; b.sent < int(elapsed.Seconds()*b.rate); b.sent++ {
		if _, err := tap.Write(b.records[b.sent%len(b.records)]); err != nil {
			return err
		}
	}
	return nil
}

func (h *hostile) arm() {
	const cs7 = 7
	h.barrages = []*barrage{
		newBarrage(slowRate, func() []byte { return h.Bulk(h.target, cs7) }),
		newBarrage(2*slowRate, func() []byte { return h.Bulk(h.target, 0) }),
		newBarrage(arpRate, h.ARP),
		newBarrage(1000, h.Frame),
	}
}

// attack goes on until its context ends.
func (h *hostile) attack(ctx context.Context) error {
	for start := time.Now(); ctx.Err() == nil; time.Sleep(time.Millisecond) {
		for _, b := range h.barrages {
			if err := b.sendDue(h.tap, time.Since(start)); err != nil {
				return err
			}
		}
	}
	return nil
}

// gapWriter finds the longest time between two writes.
type gapWriter struct {
	last    time.Time
	longest time.Duration
	bytes   int
}

func (w *gapWriter) Write(data []byte) (int, error) {
	w.longest = max(w.longest, time.Since(w.last))
	w.last = time.Now()
	w.bytes += len(data)
	return len(data), nil
}

// startTCP sends half a megabyte a second, and returns what stops it.
func (s *siege) startTCP(from *labhost.Host) (stop func() *gapWriter) {
	client, server := s.Connect(from.Box, s.boxes[1], netip.MustParseAddr("10.10.20.2"))
	arrivals, done := &gapWriter{last: time.Now()}, make(chan error)
	go func() {
		for data := make([]byte, 5000); ; time.Sleep(harness.Beat) {
			if _, err := client.Write(data); err != nil {
				return // it has been closed
			}
		}
	}()
	go func() {
		_, err := io.Copy(arrivals, server)
		done <- err
	}()
	return func() *gapWriter {
		s.OK(client.Close(), <-done)
		return arrivals
	}
}

// echoOnAPlainCable shows how long the machine itself stalls.
func (s *siege) echoOnAPlainCable() *traffic.Echo {
	a := try(labhost.New(s.Lab, "plain a")).In(s)
	b := try(labhost.New(s.Lab, "plain b")).In(s)
	s.OK(s.Cable(&a.Interface, &b.Interface, 1500), a.Number(1), b.Number(2))
	return try(traffic.StartEchoEvery(a.Box, harness.Beat, b.Box, b.IPv4)).In(s)
}

func (s *siege) status() (status api.Status) {
	s.OK(json.Unmarshal([]byte(s.shell("bridged show status --json")), &status))
	return status
}

func TestHostileGuestOnABoxThatRunsOutOfMemory(t *testing.T) {
	s := &siege{manual: newRig(t).readManual()}
	s.logOnFailure("bridged show status; bridged show ports; journalctl --no-pager --lines 40 --unit bridged")
	// Only the service needs the cache, which is slow to load here.
	s.WithoutCache = true
	s.shareTheCPU()
	s.cable()
	s.start()
	before := s.status()
	process := s.property("MainPID")

	victim := s.addGuest("tap101", 20)
	s.OK(victim.AddAddress(netip.MustParsePrefix("10.10.20.101/24")))
	h := s.addHostile()
	leaked := s.Record(victim.Interface, func(frame []byte) bool { return bytes.Contains(frame, h.Mark) })
	s.Contains(s.shell("head -n 1 /proc/"+process+"/numa_maps"), "bind:0")
	s.OK(resident.Lock()) // the test's own waits for its code must not count as the bridge's
	echoes := map[string]*traffic.Echo{}
	for i, from := range s.boxes {
		to := (i + 1) % len(s.boxes)
		echo := try(traffic.StartEchoEvery(from, harness.Beat, s.boxes[to], boxAddress(to))).In(s)
		s.OK(echo.Flowing(10))
		echoes["the pings from "+from.Name+" to "+s.boxes[to].Name] = echo
	}
	reference := s.echoOnAPlainCable()
	stopTCP := s.startTCP(victim)

	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	attacked := make(chan error)
	go func() { attacked <- h.attack(ctx) }()
	since := s.Stopwatch()
	s.waitFor("bridged show ports", "queue_full")
	since("the link is full")
	s.runOutOfMemory()
	since("the OOM killer has struck")
	during := s.shell("bridged show status; bridged show ports")
	stop()
	s.OK(<-attacked)

	gaps := map[string]time.Duration{}
	for name, echo := range echoes {
		s.OK(echo.Flowing(10))
		gaps[name] = echo.Stop()
	}
	t.Log("pings on a plain cable: a gap of", reference.Stop().Round(time.Millisecond))
	arrivals := stopTCP()
	gaps[fmt.Sprintf("the other guest's %d bytes of TCP", arrivals.bytes)] = arrivals.longest
	for name, gap := range gaps {
		t.Logf("%s: a gap of %v", name, gap.Round(time.Millisecond))
		if gap > longestGap {
			t.Errorf("%s paused for over %v", name, longestGap)
		}
	}
	t.Log(during)
	if after := s.status(); after.RootID != before.RootID || after.Bridges != len(s.boxes) || s.property("MainPID") != process {
		t.Errorf("the status was %+v, and is %+v", before, after)
	}
	if leaked.Count() > 0 {
		t.Errorf("%d frames have reached VLAN 20", leaked.Count())
	}
	if routes := s.shell("ip -6 route show default"); routes != "" {
		t.Errorf("the box has the guest's routes: %s", routes)
	}
}
