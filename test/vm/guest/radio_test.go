package guest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/switches"
	"bridged/test/lab/testbed"
)

// giveRadios puts a new simulated radio into each box, as wlan0. All hear each other.
func (r *rig) giveRadios(boxes ...*lab.Namespace) {
	r.Helper()
	r.shell(fmt.Sprint("modprobe -r mac80211_hwsim; modprobe mac80211_hwsim radios=", len(boxes)))
	for i, box := range boxes {
		r.shell(fmt.Sprintf("iw phy $(cat /sys/class/net/wlan%d/phy80211/name) set netns name %s", i, r.nameOf(box)))
		r.IP(box, fmt.Sprintf("link set wlan%d name wlan0", i))
	}
}

// nameOf gives a namespace a name, which is all that iw takes.
func (r *rig) nameOf(box *lab.Namespace) string {
	name := filepath.Base(r.Dir) + "-" + filepath.Base(box.Path())
	r.OK(os.MkdirAll("/run/netns", 0o755), os.Symlink(box.Path(), "/run/netns/"+name))
	return name
}

func (r *rig) fileFor(box *lab.Namespace, kind, text string) string {
	file := filepath.Join(r.Dir, box.Name+"."+kind)
	r.OK(os.WriteFile(file, []byte(text), 0o600))
	return file
}

func (r *rig) controlFolder(box *lab.Namespace) string { return filepath.Join(r.Dir, box.Name) }

// security is the lines for hostapd and for wpa_supplicant.
type security struct{ accessPoint, station string }

var (
	sharedKey = strings.Repeat("1", 64)
	wpa2      = security{"wpa=2\nwpa_key_mgmt=WPA-PSK\nrsn_pairwise=CCMP\nwpa_psk=" + sharedKey, "psk=" + sharedKey}
	unsecured = security{"", "key_mgmt=NONE"}
)

func (r *rig) startAccessPoint(b *labnet.Bridge, keys security) {
	r.Helper()
	settings := fmt.Sprintf("interface=wlan0\nctrl_interface=%s\nssid=lab\nhw_mode=g\nchannel=1\n%s\n", r.controlFolder(b.Box), keys.accessPoint)
	if r.SoftwareOf(b) == switches.Kernel {
		settings += "bridge=br0\n"
	}
	hostapd := try(b.Box.Start(nil, "hostapd", r.fileFor(b.Box, "hostapd", settings))).In(r)
	until(r, "an access point", func() (string, bool) { return hostapd.Output(), strings.Contains(hostapd.Output(), "AP-ENABLED") })
}

// station is a host with a radio.
type station struct {
	*rig
	*labhost.Host
}

func (r *rig) newStation(name string) *station {
	s := &station{rig: r, Host: try(labhost.New(r.Lab, name)).In(r)}
	s.Interface = s.Box.Interface("wlan0")
	return s
}

func (s *station) join(number int, keys security) {
	s.Helper()
	s.Address = ether.ReadAddr(try(s.Link()).In(s).Attrs().HardwareAddr)
	s.OK(s.SetUp(true), s.Number(number))
	settings := fmt.Sprintf("ctrl_interface=%s\nnetwork={\nssid=\"lab\"\nfreq_list=2412\nscan_freq=2412\n%s\n}\n", s.controlFolder(s.Box), keys.station)
	try(s.Box.Start(nil, "wpa_supplicant", "-i", "wlan0", "-c", s.fileFor(s.Box, "wpa", settings))).In(s)
	s.waitAt("")
}

func (s *station) ask(words ...string) string {
	answer, _ := s.Box.Run("wpa_cli", append([]string{"-p", s.controlFolder(s.Box)}, words...)...) // it fails until the supplicant listens
	return answer
}

// waitAt waits until the keys are in place, at one access point or at any.
func (s *station) waitAt(bssid string) {
	s.Helper()
	until(s.rig, "a finished handshake", func() (string, bool) {
		status := s.ask("status")
		return status, strings.Contains(status, "wpa_state=COMPLETED") && strings.Contains(status, "bssid="+bssid)
	})
}

func TestRadioWithWPA2(t *testing.T) {
	r := newRig(t)
	plan := harness.Settings(harness.EdgePort("wlan0", ""))
	r.Lay(topology.Mesh(2), testbed.Plan{})
	ap, wired := r.Bridges[0], r.Bridges[1].Host
	plan.Settings = map[string]string{ap.Name: plan.Settings[""]}
	first, second := r.newStation("first"), r.newStation("second")
	r.giveRadios(ap.Box, first.Box, second.Box)
	r.startAccessPoint(ap, wpa2)
	r.OK(r.Start(plan), r.Settle())
	leaked := r.Record(wired.Interface, func(frame []byte) bool { return ether.TypeOf(frame) == ether.TypeEAPOL })
	first.join(101, wpa2)
	second.join(102, wpa2)
	r.carriesEverything(wired, first.Host)

	// The access point passes these on itself, and counts them, but the port is not deaf.
	r.OK(first.Greet(second.Host))
	stream := try(first.Stream(second.Host, first.Probe(second.Address), 10*time.Millisecond)).In(r)
	r.OK(stream.Flowing(200))
	if result := stream.Stop(); result.Duplicates > 0 || len(leaked.All()) > 0 {
		t.Errorf("%d frames of EAPOL reached the LAN; between the stations: %v", len(leaked.All()), result)
	}
	r.noFaults(ap.Daemon)
}

// roam moves a station back and forth under a stream of 50 frames a second, and returns how many each move lost.
func (r *rig) roam(software testbed.Software, keys security) (lost []int) {
	plan := testbed.Plan{Software: map[string]testbed.Software{"": software}, NoTree: true, Settings: map[string]string{"": harness.EdgePort("wlan0", "")}}
	r.Lay(topology.Mesh(2), plan)
	s, wired := r.newStation("station"), r.Bridges[0].Host
	r.giveRadios(r.Bridges[0].Box, r.Bridges[1].Box, s.Box)
	r.OK(r.Start(plan))
	var bssids []string
	for _, b := range r.Bridges {
		r.startAccessPoint(b, keys)
		r.reportEvents(b)
		bssids = append(bssids, try(b.Box.Interface("wlan0").Link()).In(r).Attrs().HardwareAddr.String())
	}
	s.join(101, keys)
	r.OK(s.Greet(wired))
	if strings.Contains(s.ask("status"), "bssid="+bssids[0]) {
		slices.Reverse(bssids)
	}
	for move := range 10 {
		stream := try(wired.Stream(s.Host, wired.Probe(s.Address), 20*time.Millisecond)).In(r)
		r.OK(stream.Flowing(10))
		r.Contains(s.ask("roam", bssids[move%2]), "OK")
		s.waitAt(bssids[move%2])
		r.OK(stream.Flowing(25))
		result := stream.Stop()
		if result.Duplicates > 0 {
			r.Error(result)
		}
		lost = append(lost, result.Lost)
	}
	return lost
}

func TestRadioRoamsAsWellAsOnTheKernelBridge(t *testing.T) {
	for name, keys := range map[string]security{"open": unsecured, "WPA2": wpa2} {
		lost := map[testbed.Software][]int{}
		for _, software := range []testbed.Software{switches.Kernel, testbed.Bridged} {
			if !t.Run(fmt.Sprint(name, " ", software), func(t *testing.T) { lost[software] = newRig(t).roam(software, keys) }) {
				return
			}
		}
		t.Logf("%s: frames lost in each roam: %v", name, lost)
		// One frame more or less is the phase of the stream.
		if slices.Max(lost[testbed.Bridged]) > slices.Max(lost[switches.Kernel])+1 {
			t.Error("that is worse than the kernel bridge")
		}
	}
}

// reportEvents runs the shipped script, as the manual says.
func (r *rig) reportEvents(b *labnet.Bridge) {
	if b.Daemon == nil {
		return
	}
	environment := []string{"BRIDGED_SOCKET=" + b.Daemon.Socket, "PATH=" + filepath.Dir(harness.Binary) + ":" + os.Getenv("PATH")}
	try(b.Box.Start(environment, "hostapd_cli", "-p", r.controlFolder(b.Box), "-i", "wlan0", "-a", "/work/deploy/hostapd-action")).In(r)
}

func TestRadioInIBSSIsASharedMedium(t *testing.T) {
	r := newRig(t)
	plan := harness.Settings(harness.PortSettings("wlan0", `medium = "shared"`))
	r.Lay(&topology.Graph{Bridges: topology.Mesh(3).Bridges}, plan)
	r.giveRadios(r.Bridges[0].Box, r.Bridges[1].Box, r.Bridges[2].Box)
	for _, b := range r.Bridges {
		try(b.Box.Run("sh", "-ec", "iw wlan0 set type ibss; ip link set wlan0 up; iw wlan0 ibss join lab 2412 fixed-freq 02:00:00:00:00:99")).In(r)
	}
	r.OK(r.Start(plan), r.Settle())
	r.WaitPort(r.Bridges[2].Daemon, "wlan0/b2", api.KindCore, api.StateCross)
	r.BroadcastsArriveOnce(r.Hosts())
	r.carriesEverything(r.Bridges[1].Host, r.Bridges[2].Host)
	for _, b := range r.Bridges {
		r.noFaults(b.Daemon)
	}
}
