package netns

import (
	"bytes"
	"encoding/binary"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/host/linux/tap"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

var guestSeed = flag.Uint64("guest-seed", 1, "the seed of the guests' random frames")

// inmate is a guest on a TAP device that a pattern has taken.
type inmate struct {
	port, keys string
	// own are the VLANs that its settings give it. The first is that of its untagged frames.
	own []ether.VLAN
	tap *os.File
	harness.Mischief
}

func (g *inmate) send(frame []byte) error {
	record := make([]byte, binary.Size(offloadHeader{}))
	_, err := g.tap.Write(append(record, frame...))
	return err
}

// witness is a host, with the VLAN that its port sends untagged.
type witness struct {
	*labhost.Host
	pvid   ether.VLAN
	marked *harness.Recorder
}

// vlanAtReceiver reads the tags as Linux does, which looks past any that has only a priority.
func vlanAtReceiver(frame []byte, pvid ether.VLAN) ether.VLAN {
	for ; ; frame = frame[ether.TagLen:] {
		tci, tagged := ether.OuterTCI(frame)
		switch {
		case !tagged || ether.TypeOf(frame) == ether.TypeSTag && tci.VLAN() != 0:
			return pvid
		case tci.VLAN() != 0:
			return tci.VLAN()
		}
	}
}

// watchStack returns a function that gives the IP and ARP packets which a box's stack has got since the last call.
// Unlike a capture, a socket for one protocol sits behind the fence and the VLAN code.
func (r *rig) watchStack(box *lab.Namespace) func() [][]byte {
	var sockets []int
	for _, kind := range []ether.Type{ether.TypeIPv4, ether.TypeIPv6, ether.TypeARP} {
		protocol := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, uint16(kind)))
		r.OK(box.Do(func() error {
			fd, err := unix.Socket(unix.AF_PACKET, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, int(protocol))
			sockets = append(sockets, fd)
			r.Cleanup(func() { _ = unix.Close(fd) })
			return err
		}))
	}
	return func() (packets [][]byte) {
		buffer := make([]byte, 2048)
		for _, fd := range sockets {
			for n, from, err := unix.Recvfrom(fd, buffer, 0); err == nil; n, from, err = unix.Recvfrom(fd, buffer, 0) {
				if link, ok := from.(*unix.SockaddrLinklayer); ok && link.Pkttype != unix.PACKET_OTHERHOST {
					packets = append(packets, slices.Clone(buffer[:n]))
				}
			}
		}
		return packets
	}
}

// confinement is two boxes. The first has the guests, and its local port is in VLAN 20. The second's is in the untagged LAN.
type confinement struct {
	*rig
	guests    []*inmate
	witnesses []witness
	stacks    [2]func() [][]byte
	// heardInLAN counts the packets of the untagged guest in the second box's stack, which show that the watch works.
	heardInLAN int
}

const guestMark = "sent by "

var confinedVLANs = []ether.VLAN{0, 10, 20, 30}

func (r *rig) confineGuests(kernelCache bool) *confinement {
	harness.NeedTun(r.T)
	c := &confinement{rig: r, guests: []*inmate{
		{port: "vnet0", own: []ether.VLAN{0}},
		{port: "vnet1", keys: "pvid = 10", own: []ether.VLAN{10}},
		{port: "vnet2", keys: "pvid = 10; tagged = [30]", own: []ether.VLAN{10, 30}},
	}}
	r.Lay(topology.Mesh(2), testbed.Plan{})
	plan := harness.Settings("tap = \"br0\"\n" + harness.EdgePort("native", "pvid = 10; tagged = [20, 30]") + harness.EdgePort("other", "pvid = 20"))
	plan.Settings["b1"] = harness.PortSettings("br0", "pvid = 20") + harness.PortSettings("vnet*", "")
	for _, g := range c.guests {
		plan.Settings["b1"] += harness.PortSettings(g.port, g.keys)
		r.OK(r.Bridges[0].Box.Do(func() (err error) {
			g.tap, _, err = tap.Create(g.port, stranger+0x10+ether.Addr(g.port[4]))
			return err
		}))
		r.Cleanup(func() { _ = g.tap.Close() })
	}
	for _, b := range r.Bridges {
		c.witnesses = append(c.witnesses, witness{Host: b.Host}, witness{Host: r.AddHost(b, "native"), pvid: 10}, witness{Host: r.AddHost(b, "other"), pvid: 20})
	}
	r.WithoutCache = r.WithoutCache || !kernelCache
	r.OK(r.Start(plan), r.Settle())
	c.watch()
	return c
}

func (c *confinement) watch() {
	var others []ether.Addr
	for i, w := range c.witnesses {
		c.witnesses[i].marked = c.Record(w.Interface, func(frame []byte) bool { return bytes.Contains(frame, []byte(guestMark)) })
		others = append(others, w.Address)
	}
	for i, b := range c.Bridges {
		c.stacks[i] = c.watchStack(b.Box)
		others = append(others, b.ID, c.NumberBox(i).Address)
	}
	for i, g := range c.guests {
		c.WaitPort(c.Bridges[0].Daemon, g.port, api.KindAccess, api.StateForwarding)
		ownPort := try(testbed.HostOn(c.Bridges[0].Box.Interface(g.port))).In(c)
		g.Mischief = harness.Mischief{
			Rand: rand.New(rand.NewPCG(*guestSeed, uint64(i))), Guest: stranger + ether.Addr(i), Mark: []byte(guestMark + g.port),
			Others: append(slices.Clone(others), ownPort.Address), VLANs: confinedVLANs,
		}
	}
}

// introduceWitnesses has the bridges learn each in every VLAN, so that frames for them can be cached.
func (c *confinement) introduceWitnesses() {
	for _, w := range c.witnesses {
		for _, vlan := range confinedVLANs {
			c.OK(w.Send(w.Probe(ether.Broadcast, labhost.Tag(0, vlan)).Frame(0)))
		}
	}
}

// drain waits until a guest's broadcast has crossed both bridges, and so shows that its port is still open.
func (c *confinement) drain(g *inmate) {
	far := c.Bridges[1].Host
	c.OK(far.Listen())
	probe := far.Probe(ether.Broadcast)
	probe.From = g.Guest
	until(c.rig, "a broadcast of "+g.port, func() (int, bool) {
		c.OK(g.send(probe.Frame(0)))
		return 0, len(far.Arrivals(probe.Series)) > 0
	})
}

func (c *confinement) checkStacks() {
	for i, stack := range c.stacks {
		for _, packet := range stack() {
			if i == 1 && bytes.Contains(packet, c.guests[0].Mark) {
				c.heardInLAN++
			} else if bytes.Contains(packet, []byte(guestMark)) {
				c.Fatalf("the stack of %s got %x", c.Bridges[i].Name, packet)
			}
		}
	}
}

func (c *confinement) checkWitnesses(g *inmate) {
	reached := map[ether.VLAN]int{}
	for _, w := range c.witnesses {
		for _, frame := range w.marked.All() {
			if !bytes.Contains(frame, g.Mark) {
				continue
			}
			vlan := vlanAtReceiver(frame, w.pvid)
			reached[vlan]++
			if !slices.Contains(g.own, vlan) {
				c.Fatalf("%s has reached VLAN %d at %s with %x", g.port, vlan, w.Box.Name, frame)
			}
			if tci, _ := ether.OuterTCI(frame); w.pvid == 0 && tci.PCP() > 1 {
				c.Fatalf("%s has got PCP %d at %s with %x", g.port, tci.PCP(), w.Box.Name, frame)
			}
		}
	}
	if len(reached) != len(g.own) {
		c.Errorf("%s has reached the VLANs %v, want %v", g.port, reached, g.own)
	}
}

func TestAGuestsRandomFramesStayInItsVLANs(t *testing.T) {
	t.Parallel()
	for _, kernelCache := range []bool{true, false} {
		t.Run(fmt.Sprint("cache=", kernelCache), func(t *testing.T) {
			c := sharedRig(t).confineGuests(kernelCache)
			root := c.Status(c.Bridges[0].Daemon).RootID
			for range 60 {
				c.introduceWitnesses()
				for _, g := range c.guests {
					for range 100 {
						c.OK(g.send(g.Frame()))
					}
					c.drain(g)
					c.checkStacks()
				}
			}
			for _, g := range c.guests {
				c.checkWitnesses(g)
			}
			if c.heardInLAN == 0 {
				t.Error("the box in the untagged LAN has not heard its guest")
			}
			if status := c.Status(c.Bridges[0].Daemon); status.RootID != root {
				t.Errorf("the root is now %v", status.RootID)
			}
			for _, b := range c.Bridges {
				if drops := c.Port(b.Daemon, "eth1").Drops; drops["malformed"] > 0 {
					t.Errorf("%s blames its core link for a guest's frames: %v", b.Name, drops)
				}
			}
			if !c.WithoutCache && c.Cache(c.Bridges[0]).Hits == 0 {
				t.Error("no frame has met the cache")
			}
		})
	}
}

func TestAGuestThatTagsItsFramesNeedsATrunk(t *testing.T) {
	c := sharedRig(t).confineGuests(true)
	g, far, daemon := c.guests[0], c.Bridges[1].Host, c.Bridges[0].Daemon
	c.OK(far.Listen())
	probe := far.Probe(ether.Broadcast, labhost.Tag(0, 20))
	probe.From = g.Guest
	until(c.rig, "a note with the cure", func() ([]api.Note, bool) {
		c.OK(g.send(probe.Frame(0)))
		notes := c.NotesWith(daemon, g.port)
		return notes, len(notes) == 1 && strings.Contains(notes[0].Cure, "trunk = true")
	})
	if arrived := len(far.Arrivals(probe.Series)); arrived > 0 {
		t.Errorf("%d frames have reached VLAN 20", arrived)
	}
	c.Contains(try(daemon.Command("show", "vlans")).In(c), "only untagged frames, in no VLAN: vnet0")
	c.Contains(try(daemon.Command("show", "config", g.port)).In(c), "role guest implied by the kind of interface", "trunk false", "max_pcp 0")

	try(daemon.Command("port", "set", g.port, "trunk=true")).In(c)
	until(c.rig, "a tagged frame", func() (int, bool) {
		c.OK(g.send(probe.Frame(0)))
		return 0, len(far.Arrivals(probe.Series)) > 0
	})
}
