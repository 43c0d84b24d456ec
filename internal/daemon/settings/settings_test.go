package settings

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/config/portedit"
	"bridged/internal/daemon/ports"
	"bridged/internal/daemon/settings/stored"
	"bridged/internal/daemon/source"
	"bridged/internal/history"
	"bridged/internal/host/netdev"
)

// box makes a port of each of its interfaces that the settings match.
type box struct {
	indexes  map[string]int
	snapshot *ports.Snapshot
	// failure is that of the next change, after an edit has been stored.
	failure error
	// steps has the dismissals of notes, and the surveys that may follow each change.
	steps []string
}

func (b *box) Snapshot() *ports.Snapshot { return b.snapshot }

func (b *box) Do(change func() (api.Reloaded, error)) (api.Reloaded, error) {
	result, err := change()
	b.steps = append(b.steps, "survey")
	return result, err
}

func (b *box) Reload(settings *config.Settings) (result api.Reloaded, err error) {
	if b.failure != nil {
		return result, b.failure
	}
	next := &ports.Snapshot{Settings: settings}
	for _, name := range slices.Sorted(maps.Keys(b.indexes)) {
		_, isPort := settings.Port(name)
		_, err := b.snapshot.Named(name)
		switch wasPort := err == nil; {
		case isPort && !wasPort:
			result.Added = append(result.Added, name)
		case wasPort && !isPort:
			result.Removed = append(result.Removed, name)
		}
		if isPort {
			next.Ports = append(next.Ports, ports.Port{Device: netdev.Device{Name: name, MTU: 1500}})
		}
	}
	b.snapshot = next
	return result, nil
}

func (b *box) Edit(edit ports.Edit) (api.Reloaded, error) {
	edit.Store(edit.Settings, nil)
	return b.Reload(edit.Settings)
}

type rig struct {
	*testing.T
	*Manager
	box          *box
	file, socket string
}

const twoPorts = "[[port]]\nname = 'eth1'\n[[port]]\nname = 'tap*'\n"

func newRig(t *testing.T) *rig {
	folder := t.TempDir()
	r := &rig{T: t, file: filepath.Join(folder, "settings.toml"), socket: filepath.Join(folder, "socket")}
	r.box = &box{indexes: map[string]int{"eth1": 1, "eth2": 2, "tap1": 3}, snapshot: &ports.Snapshot{Settings: config.Default()}}
	r.Manager = &Manager{
		Source:   source.New(source.Options{File: r.file, ApplyFlags: func(*config.Settings) error { return nil }}, r.socket),
		Commands: stored.RecallCommands(r.socket, nil),
		Ports:    r.box,
		NameOf:   func(name string) string { return strings.TrimPrefix(name, "alt-") },
		IndexOf:  func(name string) int { return r.box.indexes[name] },
		Dismiss:  func(pattern string) { r.box.steps = append(r.box.steps, "dismiss "+pattern) },
		Events:   &history.History{},
		Log:      slog.New(slog.DiscardHandler),
	}
	if _, err := r.reloadWith(twoPorts); err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *rig) reloadWith(text string) (api.Reloaded, error) {
	if err := os.WriteFile(r.file, []byte(text), 0o600); err != nil {
		r.Fatal(err)
	}
	return r.Reload()
}

func (r *rig) command(verb portedit.Verb, name string, keys map[string]string) {
	r.Helper()
	if _, err := r.EditPort(verb, api.PortRequest{Name: name, Keys: keys}); err != nil {
		r.Fatal(err)
	}
}

func (r *rig) expectEvent(want string) {
	r.Helper()
	all, _ := r.Events.After(0)
	if got := all.Events[len(all.Events)-1].Text; got != want {
		r.Errorf("the last event is %q, want %q", got, want)
	}
}

func (r *rig) storedNames() (names []string) {
	for _, edit := range stored.RecallCommands(r.socket, nil).List() {
		names = append(names, edit.Name)
	}
	return names
}

func TestAReloadSaysWhatHasChanged(t *testing.T) {
	r := newRig(t)
	if _, err := r.reloadWith("priority = 4096\n[[port]]\nname = 'eth2'\n[[port]]\nname = 'tap*'\nisolated = true\n"); err != nil {
		t.Fatal(err)
	}
	r.expectEvent("reloaded: added eth2; removed eth1; priority from 32768 to 4096; isolated of tap1 from false to true")
	if _, err := r.Reload(); err != nil {
		t.Fatal(err)
	}
	r.expectEvent("reloaded: no setting has changed")
}

func TestARefusedReloadIsANoteOnlyIfAStartWouldFailToo(t *testing.T) {
	for text, want := range map[string]struct{ err, note string }{
		"workers = 3\n" + twoPorts:  {"workers cannot change while the daemon runs; restart it (nothing was changed)", "[]"},
		"priority = 1\n" + twoPorts: {"priority: 1 is not allowed", "priority: 1 is not allowed run bridged reload once that is mended (use "},
	} {
		r := newRig(t)
		before := r.box.snapshot
		_, err := r.reloadWith(text)
		if !strings.Contains(fmt.Sprint(err), want.err) || r.box.snapshot != before {
			t.Errorf("%q gives %v", text, err)
		}
		if notes := fmt.Sprint(r.Source.Notes()); !strings.Contains(notes, want.note) {
			t.Errorf("%q leaves the notes %s", text, notes)
		}
	}
}

func TestAChangeDismissesOldNotesBeforeTheNextSurveyFindsNewOnes(t *testing.T) {
	r := newRig(t)
	r.command(portedit.Add, "eth2", nil)
	if _, err := r.EditPort(portedit.Set, api.PortRequest{Name: "eth9"}); err == nil {
		t.Fatal("eth9 is no port, and took a command")
	}
	if want := []string{"dismiss *", "survey", "dismiss eth2", "survey", "survey"}; !slices.Equal(r.box.steps, want) {
		t.Errorf("got %q, want %q", r.box.steps, want)
	}
}

func TestACommandIsStoredAndOutlastsAReload(t *testing.T) {
	r := newRig(t)
	r.command(portedit.Add, "alt-eth2", map[string]string{"pvid": "10"})
	r.expectEvent("port add alt-eth2: added eth2")
	if _, err := r.Reload(); err != nil {
		t.Fatal(err)
	}
	if port, _ := r.box.snapshot.Settings.Port("eth2"); port.PVID != 10 || !slices.Equal(r.storedNames(), []string{"eth2"}) {
		t.Errorf("eth2 is in VLAN %d, and the file has %v", port.PVID, r.storedNames())
	}
}

func TestACommandThatFailsIsNotKept(t *testing.T) {
	r := newRig(t)
	r.box.failure = errors.New("eth2 does not open")
	_, err := r.EditPort(portedit.Add, api.PortRequest{Name: "eth2"})
	if !errors.Is(err, r.box.failure) || len(r.Commands.List()) > 0 || len(r.storedNames()) > 0 {
		t.Errorf("it gives %v, and leaves %v and in the file %v", err, r.Commands.List(), r.storedNames())
	}
}

func TestARemovalEndsWithItsInterface(t *testing.T) {
	r := newRig(t)
	r.command(portedit.Remove, "tap1", nil)
	r.EndRemovals()
	if _, err := r.box.snapshot.Named("tap1"); err == nil {
		t.Fatal("the same interface is a port again")
	}
	r.box.indexes["tap1"] = 4
	r.EndRemovals()
	if _, err := r.box.snapshot.Named("tap1"); err != nil || len(r.storedNames()) > 0 {
		t.Errorf("another of that name gives %v, and the file has %v", err, r.storedNames())
	}
}

func TestOnlyACommandThatMakesAGuestIsMarked(t *testing.T) {
	r := newRig(t)
	before := r.box.snapshot.Settings
	r.command(portedit.Add, "eth2", map[string]string{"role": "guest"})
	devices := []netdev.Device{{Name: "eth1"}, {Name: "eth2"}, {Name: "tap1", Kind: netdev.TAP}}
	if got := newGuests(before, r.box.snapshot.Settings, devices); !slices.Equal(got, []stored.NewGuest{{Name: "eth2", By: portedit.Add}}) {
		t.Error(got)
	}
}

func TestDescribeGivesEachValueItsOrigin(t *testing.T) {
	r := newRig(t)
	r.command(portedit.Set, "eth1", map[string]string{"pvid": "10"})
	doc, err := r.Describe(api.ConfigRequest{Port: "eth1"}, api.Snapshot{})
	if err != nil {
		t.Fatal(err)
	}
	got := map[string]string{}
	for _, s := range doc.Ports[0].Settings {
		got[s.Key] = fmt.Sprintf("%s, %s, %s", s.Value, s.Source, s.Remark)
	}
	if got["pvid"] != "10, command, " || got["mtu"] != "1500, default, the interface's own" {
		t.Error(got)
	}
	if _, err := r.Describe(api.ConfigRequest{Port: "eth2"}, api.Snapshot{}); err == nil {
		t.Error("eth2 is described, although it is no port")
	}
}
