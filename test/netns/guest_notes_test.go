package netns

import (
	"testing"

	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/test/harness"
)

func TestKeysThatAPatternsGuestsIgnoreAreNamed(t *testing.T) {
	r := sharedRig(t, "ip")
	box := r.boxWith()
	r.IP(box, "tuntap add vnet0 mode tap")
	d := try(box.StartDaemon(harness.PortSettings("vnet*", "pcp = 5\nroot_guard = true"))).In(r)
	r.WaitNote(d, "vnet* ignores its pcp")
	r.WaitNote(d, "vnet* ignores its root_guard")
	r.OK(d.Reload(harness.PortSettings("vnet*", "pcp = 5\nmax_pcp = 5")))
	r.WaitHealthy(d)
	r.says(d, "port set vnet0 loop_guard=true", "vnet0")
	r.WaitNote(d, "vnet0 ignores its loop_guard")
}

func TestAGuestThatIsDeniedTagsIsNotOfferedATrunk(t *testing.T) {
	c := sharedRig(t).confineGuests(true)
	g, d := c.guests[0], c.Bridges[0].Daemon
	c.says(d, "port set "+g.port+" trunk=false", g.port)
	probe := c.Bridges[1].Host.Probe(ether.Broadcast, labhost.Tag(0, 20))
	probe.From = g.Guest
	c.OK(g.send(probe.Frame(0)))
	c.WaitDrops(d, g.port, "vlan", 1)
	if notes := c.NotesWith(d, g.port); len(notes) > 0 {
		t.Errorf("one frame gives %v", notes)
	}
}
