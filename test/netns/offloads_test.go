package netns

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/safchain/ethtool"
	"github.com/vishvananda/netlink"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/inet"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/netconf"
	"bridged/test/lab/testbed"
)

func TestOffloadedUDPSegmentsArrive(t *testing.T) {
	t.Parallel()
	for name, test := range map[string]struct {
		bridges  int
		settings string
	}{
		"one bridge":               {1, ""},
		"three, with four workers": {3, "workers = 4"},
		"over a trunk":             {2, harness.PortSettings("host", "pvid = 10") + harness.PortSettings("eth1", `role = "access"; tagged = [10]`)},
	} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t)
			plan := harness.Settings(test.settings)
			var a, b *labhost.Host
			if test.bridges == 2 { // which are no island
				r.Lay(topology.Mesh(2), plan)
				r.OK(r.Start(plan))
				a, b = r.Bridges[0].Host, r.Bridges[1].Host
			} else {
				a, b = r.Line(test.bridges, plan)
			}
			r.OK(a.Greet(b))
			for _, address := range []netip.Addr{b.IPv4, b.IPv6} {
				r.Segmented(a.Box, b.Box, address, 1000, 5)
				r.Segmented(a.Box, b.Box, address, 20, 3) // far below the MTU
				r.Segmented(a.Box, b.Box, address, 1200, 50)
			}
			r.neverDeaf(r.Bridges[0].Daemon, labnet.HostPort)
		})
	}
}

func TestOffloadedFragmentationOfAGuest(t *testing.T) {
	g := sharedRig(t).addGuest(2)
	for range 3 {
		g.sendUFO()()
	}
	g.reachPeer()
	g.neverDeaf(g.daemon, guestPort)
}

func TestOffloadedCRCOfSCTP(t *testing.T) {
	g := sharedRig(t).addGuest(2)
	g.OK(netconf.DisableOffloads(g.Bridges[1].Box.Interface(labnet.HostPort)))
	got := g.Record(g.peer.Interface, harness.From(stranger))
	sctp := harness.Noise(100)
	clear(sctp[8:12])
	g.OK(g.write(offloadHeader{NeedsChecksum: true, ChecksumStart: transportStart, ChecksumOffset: 8}, g.packet(inet.SCTP, sctp)))
	binary.LittleEndian.PutUint32(sctp[8:], crc32.Checksum(sctp, crc32.MakeTable(crc32.Castagnoli)))
	if arrived := g.WaitFrames(got, 1)[0][transportStart:]; !slices.Equal(arrived, sctp) {
		t.Errorf("want %.16x, got %.16x", sctp, arrived)
	}
}

func TestOffloadOfBigTCP(t *testing.T) {
	for _, bridges := range []int{1, 3} {
		t.Run(fmt.Sprint(bridges, " bridges"), func(t *testing.T) {
			r := newRig(t, "ip")
			a, b := r.Line(bridges, testbed.Plan{})
			port := r.Bridges[0].Box.Interface(labnet.HostPort)
			// Kernels before 6.3 ignore the setting for IPv4.
			r.OK(a.Change(func(h *netlink.Handle, link netlink.Link) error {
				return errors.Join(h.LinkSetGSOMaxSize(link, 196608), h.LinkSetGSOIPv4MaxSize(link, 196608))
			}))
			addresses := []netip.Addr{b.IPv6}
			if try(a.Link()).In(r).Attrs().GSOIPv4MaxSize > 65536 {
				addresses = append(addresses, b.IPv4)
			}
			for _, address := range addresses {
				big := r.Record(port, func(frame []byte) bool { return len(frame) > 70_000 })
				until(r, "a transfer with frames above 64 KiB", func() (int, bool) {
					r.Transfer(a.Box, b.Box, address, 10*harness.Megabyte)
					return len(big.All()), len(big.All()) > 0
				})
				big.Close()
			}
			r.neverDeaf(r.Bridges[0].Daemon, labnet.HostPort)
			r.WaitHealthy(r.Bridges[0].Daemon)
		})
	}
}

// An admin's filter ahead of the daemon's could keep frames from the finisher, so the port does without one.
func TestOffloadsOnAPortWithAnIngressFilter(t *testing.T) {
	g := newRig(t, "tc").addGuest(1)
	box := g.Bridges[0].Box
	other := try(labhost.Attach(g.Lab, "other", &lab.Interface{Box: box, Name: "vnet1"})).In(g)
	g.OK(other.Number(9), other.Greet(g.peer))
	for _, port := range []string{guestPort, "vnet1"} {
		g.addFilter(box, "dev "+port+" ingress prio 1", "1,6 0 0 0")
		g.WaitNote(g.daemon, port+" has tc filters on its ingress")
	}
	g.Datagrams(other.Box, g.peer.Box, g.peer.IPv4)
	g.Transfer(other.Box, g.peer.Box, g.peer.IPv6, 2*harness.Megabyte)
	g.crossUnchanged(other, g.peer, [][]byte{sized(g.peer.Address, 64, 0x8100_b123), sized(g.peer.Address, 1514, 0x88a8_a064, 0x8100_2007)})
	g.overlay(other, g.peer, false, true)
	g.Transfer(other.Box, g.peer.Box, netip.MustParseAddr("198.51.100.2"), 2*harness.Megabyte)
	g.neverDeaf(g.daemon, "vnet1")

	tagged, got := sized(g.peer.Address, 100, 0x88a8_a064, 0x8100_2007), g.Record(g.peer.Interface, harness.From(stranger))
	g.OK(g.write(offloadHeader{}, tagged))
	if arrived := g.WaitFrames(got, 1)[0]; !slices.Equal(arrived, tagged) {
		t.Errorf("a tagged frame arrived as %.24x", arrived)
	}
	g.sendUFO()
	g.WaitDrops(g.daemon, guestPort, "offload", 1)
	g.WaitNote(g.daemon, "a priority above 9")
	g.reachPeer()

	g.OK(netconf.TC(box, "filter del dev "+guestPort+" ingress prio 1"))
	until(g.rig, "the note gone", func() (string, bool) {
		notes := fmt.Sprint(g.Status(g.daemon).Notes)
		return notes, !strings.Contains(notes, guestPort+" has tc filters")
	})
	g.sendUFO()()
}

func TestHarmfulOffloadsAreOffWhileANICIsAPort(t *testing.T) {
	const feature = "rx-gro-list"
	r := sharedRig(t)
	r.Lay(topology.Mesh(1), testbed.Plan{})
	port := r.Bridges[0].Box.Interface(labnet.HostPort)
	turnOn := func() {
		r.OK(netconf.Ethtool(port, func(tool *ethtool.Ethtool) error { return tool.Change(port.Name, map[string]bool{feature: true}) }))
	}
	isOn := func() (on bool) {
		r.OK(netconf.Ethtool(port, func(tool *ethtool.Ethtool) error {
			features, err := tool.Features(port.Name)
			on = features[feature]
			return err
		}))
		return on
	}
	r.OK(r.Start(testbed.Plan{}))
	d := r.Bridges[0].Daemon
	turnOn()
	r.WaitNote(d, "host had a receive offload turned on")
	if isOn() {
		t.Error("it is on in spite of the note")
	}
	if r.OK(d.Stop()); !isOn() {
		t.Error("the admin's wish was not granted at the end")
	}
	if r.OK(d.Start()); isOn() {
		t.Error("it is on after the start")
	}
}

func TestAReloadLeavesAPortAloneThatCannotHaveAFinisher(t *testing.T) {
	r := newRig(t, "unshare", "mount")
	script := fmt.Sprintf(`#!/bin/sh
exec unshare --mount sh -c 'mount --bind /dev/null /dev/net/tun; exec "$0" "$@"' %q "$@"
`, r.Binary)
	r.Binary = filepath.Join(r.Dir, "without-tun")
	r.OK(os.WriteFile(r.Binary, []byte(script), 0o700))
	a, b := r.Line(1, testbed.Plan{})
	if links := try(r.Bridges[0].Box.Run("cat", "/proc/net/dev")).In(r); strings.Contains(links, "bridged-") {
		t.Fatalf("there is a finisher:\n%s", links)
	}
	r.ReloadsDisturbNothing(r.Bridges[0], a, b)
}
