package state

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"

	"bridged/internal/config/configfile"
	"bridged/internal/config/portedit"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic"
	"bridged/internal/host/runfile"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// ofLastRelease is the content of a file that the last release has written.
const ofLastRelease = `{"id":"96:9a:dc:7d:11:8b","at":13998206706880,"ports":[` +
	`{"name":"a1","index":3,"address":"de:19:83:66:bc:a6","carrier_changes":2,"peer":"daemon"},` +
	`{"name":"a2","index":5,"address":"ba:c9:70:32:08:96","carrier_changes":1},` +
	`{"name":"a3","index":7,"address":"7e:43:75:e7:37:be","carrier_changes":2,"peer":"hosts"}],` +
	`"neighbors":[{"port":"a1","name":"b","id":"9a:23:1c:88:58:ff","their_port":"b1"}]}`

func TestAFileOfTheLastReleaseOpensWhole(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "socket")
	check(t, runfile.File[json.RawMessage]{Path: socket + ".state", Version: 1}.Write(json.RawMessage(ofLastRelease)))
	f := Open(socket)
	read, err := json.Marshal(f.Recalled)
	if err != nil || f.Loss() != nil || string(read) != ofLastRelease {
		t.Errorf("it is read as %s, %v, with the loss %v", read, err, f.Loss())
	}
}

func TestADamagedFileIsALossUntilItIsDismissed(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "socket")
	check(t, os.WriteFile(socket+".state", []byte("{"), 0o600))
	f := Open(socket)
	if f.Loss() == nil || f.Recalled.IsRestart() {
		t.Errorf("it gives %+v, with the loss %v", f.Recalled, f.Loss())
	}
	f.DismissLoss()
	check(t, f.Loss())
}

func uplink() *nic.Interface {
	return &nic.Interface{Index: 3, Type: nic.TypeNIC, IsUp: true, Device: netdev.Device{Name: "eth\xff", Address: 2, Carrier: true, CarrierChanges: 4}}
}

func withUplink(rootBPDU []byte) State {
	saved := netdev.SavedPort{Peer: netdev.AnotherSwitch, RootBPDU: rootBPDU}
	return State{Ports: []Port{{Name: "eth\xff", Index: 3, Address: 2, CarrierChanges: 4, SavedPort: saved}}}
}

func TestAPortIsBelievedOnlyIfItsCableHasStayed(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "socket")
	(&Writer{File: Open(socket)}).Write(withUplink([]byte{1}))
	recalled := Open(socket).Recalled
	for name, change := range map[string]func(*nic.Interface){
		"another index":         func(i *nic.Interface) { i.Index++ },
		"another name":          func(i *nic.Interface) { i.Name = "eth2" },
		"another address":       func(i *nic.Interface) { i.Address = 4 },
		"a cable that was out":  func(i *nic.Interface) { i.CarrierChanges += 2 },
		"a NIC without carrier": func(i *nic.Interface) { i.Carrier = false },
	} {
		found := uplink()
		change(found)
		if saved := recalled.Saved(found); saved.Peer != "" {
			t.Errorf("%s leaves %+v", name, saved)
		}
	}
	recalled.At = sinceBoot()
	if saved := recalled.Saved(uplink()); saved.Peer != netdev.AnotherSwitch || saved.RootBPDU == nil {
		t.Errorf("the same port has %+v", saved)
	}
	recalled.At -= 2 * netdev.RootBPDUMaxAge
	if saved := recalled.Saved(uplink()); saved.Peer != netdev.AnotherSwitch || saved.RootBPDU != nil {
		t.Errorf("later it has %+v", saved)
	}
}

func TestTheFileIsWrittenForAChangeOrAnAgeingBPDU(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "socket")
	w := &Writer{File: Open(socket)}
	for i, step := range []struct {
		rootBPDU        []byte
		isOld, isWanted bool
	}{
		{isWanted: true},
		{isOld: true},
		{rootBPDU: []byte{1}, isWanted: true},
		{rootBPDU: []byte{1}},
		{rootBPDU: []byte{1}, isOld: true, isWanted: true},
	} {
		Forget(socket)
		if step.isOld {
			w.written.At = sinceBoot() - maxAge
		} else if i > 0 {
			w.written.At = sinceBoot()
		}
		w.Update(withUplink(step.rootBPDU))
		if Open(socket).Recalled.IsRestart() != step.isWanted {
			t.Errorf("step %d: want it written: %v", i, step.isWanted)
		}
	}
}

func TestSettingAPortDownIsNoMovedCable(t *testing.T) {
	for name, c := range map[string]struct {
		isUp          bool
		changes, want uint32
	}{
		"set down":            {changes: 5, want: 5},
		"pulled while up":     {isUp: true, changes: 5, want: 4},
		"moved, and set down": {changes: 7, want: 4},
	} {
		socket := filepath.Join(t.TempDir(), "socket")
		w := &Writer{File: Open(socket)}
		w.Write(withUplink(nil))
		found := uplink()
		found.IsUp = c.isUp
		found.CarrierChanges = c.changes
		w.AllowForRelease(nic.NewCensus(found))
		if got := Open(socket).Recalled.Ports[0].CarrierChanges; got != c.want {
			t.Errorf("%s: the file counts %d changes", name, got)
		}
	}
}

func TestWhatAPortOwesToCommands(t *testing.T) {
	const file = "[[port]]\nname = 'veth*'\n[[port]]\nname = 'tap[1-2]'\npvid = 10\n"
	settings, err := configfile.Parse("settings", []byte(file))
	check(t, err)
	commanded, err := portedit.Edits{
		{Verb: portedit.Set, Name: "tap2", Keys: map[string]string{"pvid": "20"}},
		{Verb: portedit.Add, Name: "tap3"},
		{Verb: portedit.Set, Name: "veth1", Keys: map[string]string{"edge": "true"}},
	}.Over(settings)
	check(t, err)
	for device, want := range map[netdev.Device]Provenance{
		{Name: "tap1", Kind: netdev.TAP}:   {VLANsFromFile: true},
		{Name: "tap2", Kind: netdev.TAP}:   {},
		{Name: "tap3", Kind: netdev.TAP}:   {GuestBy: portedit.Add},
		{Name: "veth1", Kind: netdev.Veth}: {GuestBy: portedit.Set},
		{Name: "veth2", Kind: netdev.Veth}: {},
	} {
		if got := ProvenanceOf(commanded, device); got != want {
			t.Errorf("%s has %+v, want %+v", device.Name, got, want)
		}
	}
}
