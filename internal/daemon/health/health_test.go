package health

import (
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"bridged/dataplane/fallback"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/base/problem"
	"bridged/internal/config/configfile"
	"bridged/internal/config/portedit"
	"bridged/internal/daemon/ports"
	"bridged/internal/daemon/repairs"
	"bridged/internal/forward"
	"bridged/internal/frame/ether"
	"bridged/internal/history"
	"bridged/internal/host/netdev"
)

// quiet stands in for the parts that word their own notes.
type quiet struct{}

func (quiet) Notes() []api.Note { return nil }

type file struct{ err, loss error }

func (f file) Err() error  { return f.err }
func (f file) Loss() error { return f.loss }

// plane has the same figures for every port.
type plane struct {
	drops     map[string]uint64
	fallbacks fallback.Causes
}

func (p *plane) Counters(forward.PortID) api.Counters {
	return api.Counters{Drops: maps.Clone(p.drops)}
}
func (p *plane) Fallbacks(forward.PortID) fallback.Causes    { return p.fallbacks }
func (p *plane) Refused(forward.PortID) (uint64, ether.VLAN) { return 1, 20 }
func (p *plane) Table() *forward.Table                       { return &forward.Table{Self: 1} }
func (p *plane) Loudest(forward.PortID) (forward.Origin, ether.Addr) {
	return forward.MakeOrigin(2, 6), 0x020000000009
}

type rig struct {
	*Monitor
	open  ports.Snapshot
	plane plane
}

// newRig is a sound bridge whose one port is tap1.
func newRig(t *testing.T, moreNames ...string) *rig {
	var text strings.Builder
	for _, name := range append(moreNames, "tap*") {
		fmt.Fprintf(&text, "[[port]]\nname = %q\n", name)
	}
	settings, err := configfile.Parse("settings.toml", []byte(text.String()))
	if err != nil {
		t.Fatal(err)
	}
	r := &rig{open: ports.Snapshot{
		Settings: settings,
		Ports:    []ports.Port{{Device: netdev.Device{Name: "tap1", Kind: netdev.TAP}}},
		Matched:  map[string]bool{"tap*": true},
	}}
	r.Monitor = &Monitor{
		Source:    quiet{},
		Residence: &Residence{},
		Files:     Files{Commands: file{}, Reservations: file{}, State: file{}},
		Ports:     func() *ports.Snapshot { return &r.open },
		Repairs:   repairs.New(slog.New(slog.DiscardHandler)),
		Drops:     WatchDrops(&r.plane, func() []api.Route { return []api.Route{{ID: 2, Name: "other"}} }),
		Stations:  fdb.New(64),
		Events:    &history.History{},
		Log:       slog.New(slog.DiscardHandler),
	}
	return r
}

func lines(notes []api.Note) string {
	var text strings.Builder
	for _, note := range notes {
		fmt.Fprintf(&text, "%s | %s\n", note.Problem, note.Cure)
	}
	return text.String()
}

func TestEachFaultHasItsNote(t *testing.T) {
	fault := errors.New("a fault")
	for want, cause := range map[string]func(*rig){
		"not a port: a;b; c is taken | free it": func(r *rig) {
			r.open.Skipped = map[string]error{"x": problem.Errorf("a;b; c is taken").Cure("free it")}
		},
		"not a port: a fault | mend that and run bridged reload": func(r *rig) { r.open.Skipped = map[string]error{"x": fault} },
		"the pattern tap* matches no interface |":                func(r *rig) { r.open.Matched = nil },
		"tap1 has a fault | mend it":                             func(r *rig) { r.open.Ports[0].Notes = []api.Note{{Problem: "tap1 has a fault", Cure: "mend it"}} },
		"tap1 is closed, since the other end":                    func(r *rig) { r.open.Ports[0].PairedAt = time.Now().Add(-2 * pairPatience) },
		"not followed: too many open files | raise the daemon's": func(r *rig) { r.open.Failures.Survey = unix.EMFILE },
		"keeps its carrier while the box is cut off":             func(r *rig) { r.open.Failures.LocalCarrier = fault },
		"the latest port commands are in force, but will not":    func(r *rig) { r.Files.Commands = file{err: fault} },
		"some port commands before this start are not in force":  func(r *rig) { r.Files.Commands = file{loss: fault} },
		"some reservations before this start are not in force":   func(r *rig) { r.Files.Reservations = file{loss: fault} },
		"the OOM killer may end the daemon: a fault":             func(r *rig) { r.Residence = &Residence{oomErr: fault, isService: true} },
		"tap1 is busy and is read slowly":                        func(r *rig) { r.plane.fallbacks[fallback.NoRings] = fault },
		"tagged frames (1 so far) | if the guest may use VLAN 20": func(r *rig) {
			r.plane.drops = map[string]uint64{forward.VLANFiltered.String(): 5}
		},
	} {
		r := newRig(t)
		if notes := r.Look(); len(notes) > 0 {
			t.Fatalf("a sound bridge has the notes\n%s", lines(notes))
		}
		cause(r)
		r.Publish()
		notes := r.Look()
		if len(notes) != 1 || !strings.Contains(lines(notes), want) || !slices.Equal(r.Latest(), notes) {
			t.Errorf("want %q, have\n%sand publish\n%s", want, lines(notes), lines(r.Latest()))
		}
	}
}

func TestNoNoteIsPublishedBeforeItsEvent(t *testing.T) {
	r := newRig(t)
	r.open.Matched = nil
	if notes := r.Look(); len(notes) != 1 || len(r.Latest()) > 0 {
		t.Fatalf("a look finds %v, and publishes %v", notes, r.Latest())
	}
	r.Publish()
	r.Publish()
	if all, _ := r.Events.After(0); len(all.Events) != 1 || all.Events[0].Text != r.Latest()[0].Problem {
		t.Errorf("%v is published, with the events %v", r.Latest(), all.Events)
	}
}

func TestGuestsThatHaveGoneHideNoMissingNIC(t *testing.T) {
	r := newRig(t, "wan")
	var commands portedit.Edits
	for i := range maxAlike + 1 {
		commands = append(commands, portedit.Edit{Verb: portedit.Add, Name: fmt.Sprint("guest", i)})
	}
	var err error
	if r.open.Settings, err = commands.Over(r.open.Settings); err != nil {
		t.Fatal(err)
	}
	notes := r.Look()
	if len(notes) != maxAlike+1 || notes[0].Problem != "wan is missing" || !strings.HasPrefix(notes[maxAlike].Problem, "more ports are missing: guest7") {
		t.Error(lines(notes))
	}
}

func TestDismissEndsOnlyThePastOfItsPorts(t *testing.T) {
	r := newRig(t)
	r.plane.drops = map[string]uint64{forward.TooBig.String(): 1}
	r.Look()
	r.Dismiss("eth*")
	if len(r.Look()) != 1 {
		t.Error("the note has ended with those of other ports")
	}
	r.Dismiss("tap1")
	if notes := r.Look(); len(notes) > 0 {
		t.Error(lines(notes))
	}
}

func TestAFloodIsBlamedOnItsOriginAndNotOnTheRingThatItFills(t *testing.T) {
	r := newRig(t)
	var notes []api.Note
	for second := range uint64(lastingLooks) {
		r.plane.drops = map[string]uint64{forward.FloodShed.String(): second + 1, forward.RingFull.String(): second + 1}
		notes = r.Drops.notes(&r.open, time.Unix(1e9+int64(second), 0))
	}
	if text := lines(notes); len(notes) != 1 || !strings.HasPrefix(text, "port 7 of other floods") || !strings.Contains(text, "bridged find 02:00:00:00:00:09") {
		t.Error(text)
	}
}
