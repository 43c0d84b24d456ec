package portedit

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"bridged/internal/config"
	"bridged/internal/config/configfile"
	"bridged/internal/host/netdev"
)

func over(t *testing.T, list Edits) *config.Settings {
	t.Helper()
	settings, err := configfile.Parse("file", []byte(editedFile))
	if err == nil {
		settings, err = list.Over(settings)
	}
	if err != nil {
		t.Fatal(err)
	}
	return settings
}

// guests describes some TAP devices, each as its PVID or as closed.
func guests(t *testing.T, list Edits, names ...string) string {
	t.Helper()
	settings := over(t, list)
	var states []string
	for _, name := range names {
		port := settings.PortOn(netdev.Device{Name: name, Kind: netdev.TAP})
		state := fmt.Sprint(port.PVID)
		if port.Disabled {
			state = "closed"
		}
		states = append(states, state)
	}
	return strings.Join(states, " ")
}

func with(t *testing.T, list Edits, name, key, text string) Edits {
	t.Helper()
	list, err := list.With(Edit{Verb: Set, Name: name, Keys: map[string]string{key: text}}, over(t, list))
	if err != nil {
		t.Fatal(err)
	}
	return list
}

func TestABadEntryClosesOnlyItsOwnGuests(t *testing.T) {
	const good = `{"verb":"set","name":"tap1","keys":{"pvid":"10"}}`
	for bad, want := range map[string]string{
		`{"verb":"set","name":"tap2","keys":{"pvid":"20"}}`:   "10 20 0",
		`{"verb":"set","name":"tap2","keys":{"pvid":"9999"}}`: "10 closed 0",
		`{"verb":"set","name":"tap2","keys":{"pvdi":"20"}}`:   "10 closed 0",
		`{"verb":"set","name":"tap2","keys":{"pvid":20}}`:     "10 closed 0",
		`{"verb":"zet","name":"tap2","keys":{"pvid":"20"}}`:   "10 closed 0",
		`{"verb":"set","name":"tap*","keys":{"pvid":"x"}}`:    "10 closed closed",
		`{"verb":"set","nome":"tap2","keys":{"pvid":"20"}}`:   "10 closed closed",
	} {
		list, lacksNames, _ := ReadEdits([]json.RawMessage{[]byte(bad), []byte(good)})
		if lacksNames {
			list = list.Losing(AnyName)
		}
		if got := guests(t, list, "tap1", "tap2", "tap3"); got != want {
			t.Errorf("%s gives %s, want %s", bad, got, want)
		}
	}
}

func TestNoCutOfTheFileMovesAGuest(t *testing.T) {
	_, list, err := after(t, "set tap* pvid=30", "set tap1 pvid=10", "add tap3", "set tap2 pvid=20")
	text, _ := json.Marshal(list)
	if err != nil {
		t.Fatal(err)
	}
	seen := map[string]bool{}
	for end := range len(text) {
		left, _, _ := ReadEdits(SplitEdits(text[:end]))
		seen[guests(t, left.Losing(AnyName), "tap1", "tap2", "tap3")] = true
	}
	if got := fmt.Sprint(seen); got != "map[10 20 closed:true 10 closed closed:true closed closed closed:true]" {
		t.Error(got)
	}
}

func TestOnlyACommandAboutVLANsEndsALoss(t *testing.T) {
	lost := Edits{}.Losing(AnyName).Losing("tap2")
	for command, want := range map[[3]string]string{
		{"tap1", "description", "web"}: "closed closed",
		{"tap2", "description", "web"}: "closed closed",
		{"tap1", "pvid", "10"}:         "10 closed",
		{"tap2", "pvid", ""}:           "closed 0",
		{"tap*", "pvid", "30"}:         "30 closed",
		{"*", "pvid", ""}:              "0 closed",
	} {
		if got := guests(t, with(t, lost, command[0], command[1], command[2]), "tap1", "tap2"); got != want {
			t.Errorf("%v gives %s, want %s", command, got, want)
		}
	}
	if over(t, lost).PortOn(netdev.Device{Name: "eth1"}).Disabled {
		t.Error("a NIC is closed")
	}
}

func TestTheOldestCommandForAnAbsentInterfaceMakesRoom(t *testing.T) {
	_, list, _ := after(t, "remove eth1", "set tap* pcp=1", "set taphere pvid=5", "set tapplain description=x")
	for i := 0; len(list) < MaxEdits; i++ {
		list = append(list, Edit{Verb: Set, Name: fmt.Sprint("tap", i), Keys: map[string]string{"pvid": "10"}})
	}
	next := Edit{Verb: Set, Name: "tapnew", Keys: map[string]string{"pvid": "20"}}
	if _, err := list.With(next, over(t, list)); !errors.Is(err, ErrTooManyEdits) {
		t.Fatal(err)
	}
	isAbsent := func(name string) bool { return name != "taphere" }
	list, first := list.Evicting(isAbsent)
	list, second := list.Evicting(isAbsent)
	list = with(t, list, "tapnew", "pvid", "20")
	if got := guests(t, list, "taphere", "tapplain", "tap0", "tap1", "tapnew", "tapother"); first != "tapplain" || second != "tap0" || got != "5 0 closed 10 20 0" {
		t.Errorf("%s and %s have gone, which leaves %s", first, second, got)
	}
}

func TestMarkersOfEvictedCommandsAreLimitedAndLetNoGuestOut(t *testing.T) {
	var list Edits
	for i := range maxMarkers + 1 {
		list = append(list, Edit{Verb: Set, Name: fmt.Sprint("tap", i), VLAN: VLANLost})
	}
	list = list.Trimmed(func() []string { return []string{"taprunning"} })
	if got := guests(t, list, "tap0", "tap4096", "taprunning", "vnet0"); len(list) > maxMarkers || got != "closed closed 0 0" {
		t.Errorf("%d are left, and give %s", len(list), got)
	}
}
