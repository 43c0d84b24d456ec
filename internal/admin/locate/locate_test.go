package locate

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
)

var ip = netip.MustParseAddr("192.0.2.1")

// bridge is what a member knows.
type bridge struct {
	name    string
	outcome api.Outcome
	places  map[ether.Addr][]wire.StationPlace
	claims  []wire.Binding
}

func spot(port string, vlan ether.VLAN, age uint32) wire.Spot {
	return wire.Spot{Port: port, VLAN: vlan, AgeSeconds: age}
}

func lookUp(t *testing.T, target Target, vlan ether.VLAN, bridges ...bridge) string {
	t.Helper()
	found, err := Find(func(q wire.Question) (replies []api.Reply, _ error) {
		for _, b := range bridges {
			claims := slices.DeleteFunc(slices.Clone(b.claims), func(c wire.Binding) bool { return c.IP != q.IP && c.Station != q.Station })
			replies = append(replies, api.Reply{Name: b.name, Outcome: b.outcome, Answer: wire.Answer{Places: b.places[q.Station], Bindings: claims}})
		}
		return replies, nil
	}, target, vlan)
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for _, h := range found.Hosts {
		lines = append(lines, fmt.Sprintf("%d %v %d %s %s %s", uint64(h.Address), h.IPs, h.VLAN, h.Bridge, h.Port, h.State))
	}
	return strings.Join(append(lines, found.Remarks...), "\n")
}

func TestWhereHostsAreFound(t *testing.T) {
	claimed := bridge{name: "a", claims: []wire.Binding{{Spot: spot("old", 10, 900), Station: 2, IP: ip}}}
	moved := bridge{name: "b", places: map[ether.Addr][]wire.StationPlace{2: {{Spot: spot("new", 10, 1)}, {Spot: spot("new", 20, 1)}}}}
	left := bridge{name: "c", places: map[ether.Addr][]wire.StationPlace{2: {{Spot: spot("left", 10, 0), Presence: wire.Away}}}}
	rival := bridge{name: "d", claims: []wire.Binding{{Spot: spot("rival", 10, 5), Station: 4, IP: ip}}}
	renumbered := claimed
	renumbered.claims = append([]wire.Binding{{Spot: spot("old", 10, 3), Station: 2, IP: ip.Next()}}, claimed.claims...)
	for name, c := range map[string]struct{ got, want string }{
		"quiet":            {lookUp(t, Target{IP: ip}, 0, claimed), "2 [192.0.2.1] 10 a old quiet"},
		"moved in silence": {lookUp(t, Target{IP: ip}, 0, claimed, left, moved), "2 [192.0.2.1] 10 b new present"},
		"in two VLANs":     {lookUp(t, Target{Station: 2}, 0, claimed, moved), "2 [192.0.2.1] 10 b new present\n2 [] 20 b new present"},
		"in one of them":   {lookUp(t, Target{Station: 2}, 20, claimed, moved), "2 [] 20 b new present"},
		"renumbered": {lookUp(t, Target{IP: ip}, 0, renumbered, moved), "2 [192.0.2.1 192.0.2.2] 10 b new present\n" +
			"00:00:00:00:00:02 last claimed 192.0.2.1 15m0s ago, and 192.0.2.2 since"},
		"not all answer": {lookUp(t, Target{IP: ip}, 0, bridge{name: "x", outcome: api.Silent}), "no answer has come from x"},
		"with a rival": {lookUp(t, Target{IP: ip}, 0, claimed, rival), "4 [192.0.2.1] 10 d rival quiet\n2 [192.0.2.1] 10 a old quiet\n" +
			"00:00:00:00:00:02 also claimed 192.0.2.1 in VLAN 10, 15m0s ago: it has given the address up to 00:00:00:00:00:04, or both have it"},
	} {
		if c.got != c.want {
			t.Errorf("%s: got\n%s\nwant\n%s", name, c.got, c.want)
		}
	}
}

func TestTargetsAsPeoplePasteThem(t *testing.T) {
	for text, want := range map[string]Target{
		"192.0.2.1/24":     {IP: ip},
		"::ffff:192.0.2.1": {IP: ip},
		"fe80::1%eth0":     {IP: netip.MustParseAddr("fe80::1")},
		"0200.5e10.0001":   {Station: 0x0200_5e10_0001},
		"2:0:5e:10:0:1":    {Station: 0x0200_5e10_0001},
		"01:00:5e:0:0:1":   {},
		"server":           {},
	} {
		if got, err := ParseTarget(text); got != want || err == nil == (want == Target{}) {
			t.Errorf("%s: got %+v, %v", text, got, err)
		}
	}
}
