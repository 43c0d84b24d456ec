package stored

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"bridged/control"
	"bridged/fdb"
	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/config/portedit"
	"bridged/internal/daemon/state"
	"bridged/internal/host/netdev"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// closed names those of three guests that the commands keep closed.
func closed(t *testing.T, c *Commands) (names string) {
	settings := config.Default()
	check(t, settings.AddPort("tap*"))
	settings, err := c.List().Over(settings)
	check(t, err)
	for _, name := range []string{"tap1", "tap2", "tap3"} {
		if device := (netdev.Device{Name: name, Kind: netdev.TAP}); settings.PortOn(device).LostVLANOn(device) {
			names += " " + name
		}
	}
	return strings.TrimSpace(names)
}

func TestADamagedFileClosesTheGuestsThatItMayHaveConfined(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "socket")
	check(t, os.WriteFile(socket+".ports", []byte("nonsense"), 0o600))
	spared := state.Port{Name: "tap2"}
	spared.VLANsFromFile = true
	c := RecallCommands(socket, []state.Port{spared})
	c.Repair()
	if got := closed(t, c); got != "tap1 tap3" || !strings.HasSuffix(fmt.Sprint(c.Loss()), "is damaged (see "+socket+".ports.unread)") {
		t.Errorf("%q are closed, for %v", got, c.Loss())
	}
	if aside, err := os.ReadFile(socket + ".ports.unread"); string(aside) != "nonsense" {
		t.Errorf("the admin finds %q, %v", aside, err)
	}
	if next := RecallCommands(socket, nil); closed(t, next) != "tap1 tap3" || next.Loss() != nil {
		t.Errorf("the next daemon closes %q, for %v", closed(t, next), next.Loss())
	}
}

func TestACommandThatCannotBeStoredClosesItsGuestAfterARestart(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "socket")
	c := RecallCommands(socket, nil)
	check(t, os.MkdirAll(socket+".ports/in-the-way", 0o700))
	c.Store(portedit.Edits{{Verb: portedit.Set, Name: "tap1", Keys: map[string]string{"pvid": "10"}}}, "tap1", nil)
	if c.Err() == nil {
		t.Fatal("it was stored")
	}
	check(t, os.RemoveAll(socket+".ports"))
	if next := RecallCommands(socket, nil); closed(t, next) != "tap1" || fmt.Sprint(next.Loss()) != "the last daemon could not store those for tap1" {
		t.Errorf("%q are closed, for %v", closed(t, next), next.Loss())
	}
	c.Retry()
	if next := RecallCommands(socket, nil); closed(t, next) != "" || next.Loss() != nil || len(next.List()) != 1 {
		t.Errorf("once it is stored, %q are closed, for %v", closed(t, next), next.Loss())
	}
}

func TestSoundReservationsOutlastAFaultyOne(t *testing.T) {
	socket := filepath.Join(t.TempDir(), "socket")
	flags := api.ReserveRequest{"from": "02:00:00:00:00:01", "to": "02:00:00:00:00:02", "rate": "1mbit", "pcp": "5", "vlan": "7"}
	check(t, reservationsFile(socket).Write([]reservation{{ID: 1}, {ID: 2, Flags: flags}}))
	r, first := RecallReservations(socket)
	if len(first) != 1 || first[0].ID != 2 || !strings.Contains(fmt.Sprint(r.Loss()), "reservation 1: ") {
		t.Fatal(first, r.Loss())
	}
	bridge := control.New(control.Identity{ID: 2, Random: func() uint64 { return 1 }}, config.Default(), fdb.New(64), 0)
	bridge.Reservations.Restore(first)
	r.Store(func(read func(*control.Bridge)) error {
		read(bridge)
		return nil
	})
	if next, second := RecallReservations(socket); len(second) != 1 || second[0] != first[0] || next.Loss() != nil {
		t.Errorf("the next daemon has %v, and the loss %v", second, next.Loss())
	}
	Forget(socket)
	if _, left := RecallReservations(socket); len(left) > 0 {
		t.Error(left)
	}
}
