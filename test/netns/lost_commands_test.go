package netns

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"bridged/internal/api"
	"bridged/internal/config/portedit"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
)

// guestsOfAPattern starts a bridge whose pattern vm* takes some guests. Its host "self" sees every VLAN.
func (r *rig) guestsOfAPattern(more string, names ...string) (*lab.Daemon, map[string]*labhost.Host) {
	r.Helper()
	r.Launch(topology.Mesh(2), harness.Settings(harness.PortSettings("vm*", "edge = true")+more))
	b := r.Bridges[0]
	hosts := map[string]*labhost.Host{"self": b.Host}
	r.OK(b.Host.Listen())
	for _, name := range names {
		r.plugGuest(hosts, name)
		r.WaitPort(b.Daemon, name, api.KindAccess, api.StateForwarding)
	}
	return b.Daemon, hosts
}

func (r *rig) plugGuest(hosts map[string]*labhost.Host, name string) {
	r.Helper()
	hosts[name] = try(labhost.Attach(r.Lab, "guest", &lab.Interface{Box: r.Bridges[0].Box, Name: name})).In(r)
}

func (r *rig) isInVLAN(hosts map[string]*labhost.Host, name string, vlan int) {
	r.Helper()
	r.WaitPort(r.Bridges[0].Daemon, name, api.KindAccess, api.StateForwarding)
	r.WaitPort(r.Bridges[0].Daemon, "eth1", api.KindCore, api.StateForwarding)
	r.WaitPort(r.Bridges[0].Daemon, labnet.HostPort, api.KindAccess, api.StateForwarding)
	r.audience(hosts, name, hosts[name].Probe(ether.Broadcast), fmt.Sprintf("self:8100%04x", vlan))
}

// staysClosed sends from a guest, and then from an open one, whose frame marks the end.
func (r *rig) staysClosed(hosts map[string]*labhost.Host, name, open string, vlan int) {
	r.Helper()
	r.WaitNote(r.Bridges[0].Daemon, name+" stays closed")
	probe := hosts[name].Probe(ether.Broadcast)
	r.OK(hosts[name].Send(probe.Frame(0)))
	r.isInVLAN(hosts, open, vlan)
	if len(hosts["self"].Arrivals(probe.Series)) > 0 {
		r.Errorf("a frame of %s has got out", name)
	}
}

func TestDamagedPortCommandsLetNoGuestOut(t *testing.T) {
	t.Parallel()
	for name, damage := range map[string]func(string) string{
		"a bad entry": func(text string) string { return strings.Replace(text, `"20"`, `"9999"`, 1) },
		"a cut": func(text string) string {
			start, _, _ := strings.Cut(text, `"vm2"`)
			return start
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := sharedRig(t)
			d, hosts := r.guestsOfAPattern(harness.PortSettings("vm[23]", "pvid = 30"), "vm1", "vm2", "vm3")
			r.says(d, "port set vm1 pvid=10", "Changed")
			r.says(d, "port set vm2 pvid=20", "Changed")
			d.Kill()
			file := d.Socket + ".ports"
			r.OK(os.WriteFile(file, []byte(damage(string(try(os.ReadFile(file)).In(r)))), 0o600), d.Start())
			r.isInVLAN(hosts, "vm1", 10)
			r.isInVLAN(hosts, "vm3", 30)
			r.staysClosed(hosts, "vm2", "vm1", 10)

			r.says(d, "reload", "Reloaded")
			r.OK(d.Restart(syscall.SIGKILL))
			r.staysClosed(hosts, "vm2", "vm1", 10)
			r.says(d, "port set vm2 pvid=20", "Changed")
			r.isInVLAN(hosts, "vm2", 20)
			r.WaitHealthy(d)
		})
	}
}

func TestAGuestThatACommandAddedStaysClosedWithoutIt(t *testing.T) {
	r := sharedRig(t)
	d, hosts := r.guestsOfAPattern(harness.PortSettings("vm[1]", "pvid = 10"), "vm1")
	r.plugGuest(hosts, "added")
	r.says(d, "port add added edge=true pvid=20", "Added")
	d.Kill()
	r.OK(os.WriteFile(d.Socket+".ports", nil, 0o600), d.Start())
	r.staysClosed(hosts, "added", "vm1", 10)
}

func TestTheNextGuestGetsItsVLANAfterThousandsOfCommands(t *testing.T) {
	r := sharedRig(t)
	d, hosts := r.guestsOfAPattern("", "vmfirst")
	r.says(d, "port set vmfirst pvid=5", "Changed")
	r.OK(d.Stop())
	var stored struct {
		Version int            `json:"version"`
		Place   string         `json:"place"`
		Content portedit.Edits `json:"content"`
	}
	file := d.Socket + ".ports"
	r.OK(json.Unmarshal(try(os.ReadFile(file)).In(r), &stored))
	for i := range portedit.MaxEdits - 1 {
		stored.Content = append(stored.Content, portedit.Edit{Verb: portedit.Add, Name: fmt.Sprint("vm", i), Keys: map[string]string{"pvid": "10"}})
	}
	r.OK(os.WriteFile(file, try(json.Marshal(stored)).In(r), 0o600), d.Start())

	r.plugGuest(hosts, "vmnext")
	r.WaitPort(d, "vmnext", api.KindAccess, api.StateForwarding)
	r.says(d, "port set vmnext pvid=20", "Changed")
	r.isInVLAN(hosts, "vmnext", 20)
	if status := try(d.Command("show", "status")).In(r); strings.Count(status, "\n") > 50 {
		t.Errorf("the status has %d lines", strings.Count(status, "\n"))
	}
	r.OK(d.Restart(syscall.SIGKILL))
	r.plugGuest(hosts, "vm0")
	r.plugGuest(hosts, "vm1")
	r.isInVLAN(hosts, "vm1", 10)
	r.staysClosed(hosts, "vm0", "vmfirst", 5)
}

func TestANameThatIsNotUTF8IsRefusedInCommandsAndIsInTheMetrics(t *testing.T) {
	r := sharedRig(t)
	d, hosts := r.guestsOfAPattern("")
	r.plugGuest(hosts, "vm\xff")
	r.plugGuest(hosts, "vm\xfe")
	until(r, "both in the metrics", func() (string, bool) {
		_, page := r.fetch(d.Box, "/metrics")
		return "", len(harness.Lacking(page, `port="vm\\xff"`, `port="vm\\xfe"`)) == 0
	})
	output, err := d.Command("port", "set", "vm\xff", "pvid=20")
	if err == nil {
		t.Error("the command succeeds")
	}
	r.Contains(output, "not UTF-8")
	r.says(d, "port set vm? pvid=20", "not a port")
	r.says(d, "port add vm? pvid=20", "Changed")
	r.audience(hosts, "vm\xff", hosts["vm\xff"].Probe(ether.Broadcast), "self:81000014")
}

func TestCommandsWorkWhileRunIsFull(t *testing.T) {
	r := sharedRig(t)
	if err := unix.Mount("tmpfs", r.Dir, "tmpfs", 0, "size=256k"); err != nil {
		harness.Skip(t, "cannot mount a tmpfs: %v", err)
	}
	defer func() { _ = unix.Unmount(r.Dir, unix.MNT_DETACH) }()
	d, hosts := r.guestsOfAPattern("", "vm1", "vm2")
	r.says(d, "port set vm1 pvid=10", "Changed")
	filler := filepath.Join(r.Dir, "filler")
	fill := func() {
		if os.WriteFile(filler, make([]byte, 1<<20), 0o600) == nil {
			t.Fatal("there is still room")
		}
	}
	fill()
	r.plugGuest(hosts, "added")
	r.says(d, "port add added edge=true pvid=30", "Added")
	r.isInVLAN(hosts, "added", 30)
	r.WaitNote(d, "will not outlast a restart")
	r.OK(os.Remove(filler))
	r.WaitHealthy(d)

	fill()
	r.says(d, "port set vm2 pvid=20", "Changed")
	r.OK(d.Restart(syscall.SIGKILL))
	r.isInVLAN(hosts, "added", 30)
	r.staysClosed(hosts, "vm2", "vm1", 10)
}
