package selection

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"bridged/internal/base/problem"
	"bridged/internal/config"
	"bridged/internal/daemon/state"
	"bridged/internal/host/nic"
	"bridged/internal/host/nic/nictest"
)

type rig struct {
	*testing.T
	kernel   *nictest.Kernel
	recalled state.State
	surveyor *Surveyor
}

func newRig(t *testing.T, interfaces ...nic.Interface) *rig {
	r := &rig{T: t, kernel: nictest.New()}
	for _, i := range interfaces {
		r.kernel.Add(i)
	}
	r.surveyor = NewSurveyor(r.kernel, &r.recalled)
	return r
}

// naming returns settings with some names and patterns.
func (r *rig) naming(names string) *config.Settings {
	settings := config.Default()
	for name := range strings.FieldsSeq(names) {
		if err := settings.AddPort(name); err != nil {
			r.Fatal(err)
		}
	}
	return settings
}

func (r *rig) survey(names string, ports map[int]Port) *Plan {
	r.surveyor.Routes.Changed(nic.Everything)
	p, err := r.surveyor.Survey(r.naming(names), r.naming(names), ports)
	if err != nil {
		r.Fatal(err)
	}
	return &p
}

func describe(p *Plan) string {
	var steps []string
	for _, found := range p.Add {
		steps = append(steps, "add "+found.Name)
	}
	for _, index := range p.Remove {
		steps = append(steps, fmt.Sprint("remove ", index))
	}
	for _, name := range p.Pending {
		steps = append(steps, "wait for "+name)
	}
	for _, name := range slices.Sorted(maps.Keys(p.Skipped)) {
		what, _ := problem.Split(p.Skipped[name])
		steps = append(steps, what)
	}
	for _, use := range p.Conflicts {
		steps = append(steps, "warn of "+use.What)
	}
	return strings.Join(steps, "; ")
}

func (r *rig) expect(p *Plan, want string) {
	r.Helper()
	if got := describe(p); got != want {
		r.Errorf("the plan is %q, want %q", got, want)
	}
}

func giveAddress(l *nictest.Link) {
	l.Addresses = []nic.Address{{Prefix: netip.MustParsePrefix("192.0.2.1/24"), IsPermanent: true}}
}

const leftForAddress = "eth1 has the address 192.0.2.1/24, and is left to the box"

func TestWhatBecomesOfOneInterface(t *testing.T) {
	open := map[int]Port{1: {}}
	idle := func(*nictest.Link) {}
	routed := func(l *nictest.Link) { l.Routes.Plain = 1 }
	tunnel := func(l *nictest.Link) { l.IsEthernet = false }
	stranded := func(l *nictest.Link) { l.AltNames = []string{nic.LocalPortMark + "1"} }
	for name, c := range map[string]struct {
		names  string
		ports  map[int]Port
		change func(*nictest.Link)
		want   string
	}{
		"matched":                    {"eth*", nil, idle, "add eth1"},
		"not matched":                {"tap*", nil, idle, ""},
		"named by an altname":        {"enp1", nil, func(l *nictest.Link) { l.AltNames = []string{"enp1"} }, "add eth1"},
		"a port":                     {"eth*", open, idle, ""},
		"no longer matched":          {"tap*", open, idle, "remove 1"},
		"the local port":             {"tap*", map[int]Port{1: {IsLocal: true}}, giveAddress, ""},
		"a port that has gone":       {"tap*", map[int]Port{2: {}}, idle, "remove 2"},
		"named, with an address":     {"eth1", nil, giveAddress, leftForAddress},
		"named, with routes":         {"eth1", nil, routed, "add eth1"},
		"matched, with routes":       {"eth*", nil, routed, "eth1 has routes of this box, and is left to the box"},
		"a named port gets used":     {"eth1", open, giveAddress, "warn of the address 192.0.2.1/24"},
		"a pattern's port gets used": {"eth*", open, giveAddress, "remove 1; " + leftForAddress},
		"a named tunnel":             {"eth1", nil, tunnel, "eth1 is not an Ethernet interface"},
		"a matched tunnel":           {"eth*", nil, tunnel, ""},
		"a local port of the past":   {"tap*", nil, stranded, "eth1 was a local port, and what the box sends there is lost"},
	} {
		r := newRig(t, nictest.NIC("eth1"))
		r.kernel.Change("eth1", c.change)
		if got := describe(r.survey(c.names, c.ports)); got != c.want {
			t.Errorf("%s: the plan is %q, want %q", name, got, c.want)
		}
	}
}

func TestAVLANOnAPortIsNoPort(t *testing.T) {
	vlan := nictest.Veth("eth1.5")
	vlan.LowerIndex = 1
	r := newRig(t, nictest.NIC("eth1"), vlan)
	r.expect(r.survey("eth1 eth1.5", nil), "add eth1; eth1.5 has the port eth1 beneath it, and is left to the box")
}

func TestAHiddenUseCallsForAnotherSurvey(t *testing.T) {
	r := newRig(t, nictest.NIC("eth1"))
	r.kernel.Change("eth1", func(l *nictest.Link) { l.Hidden = nic.Use{What: "a macvlan elsewhere", Hidden: true} })
	p := r.survey("eth*", nil)
	r.expect(p, "eth1 has a macvlan elsewhere, and is left to the box")
	if !p.HasHiddenUses {
		t.Error("its end would not be seen")
	}
}

func TestAPatternLeavesWhatTheBoxHasUsedUntilItIsNamed(t *testing.T) {
	const left = "eth1 has had the address 192.0.2.1/24, and is left to the box"
	card := nictest.NIC("eth1")
	card.BurnedIn = 0x00163e000001
	r := newRig(t, card)
	r.kernel.Change("eth1", giveAddress)
	r.expect(r.survey("eth*", nil), leftForAddress)

	r.kernel.Remove("eth1") // as when its driver is reloaded
	r.kernel.Add(card)
	r.expect(r.survey("eth*", nil), left)

	if _, err := r.surveyor.Survey(r.naming("eth*"), r.naming("eth1"), nil); err != nil { // a reload that is then refused
		t.Fatal(err)
	}
	r.expect(r.survey("eth*", nil), left)
	r.expect(r.survey("eth1", nil), "add eth1")
	r.expect(r.survey("eth*", nil), "add eth1")
}

func TestANewGuestIsNotJudgedUnderTheRemovalOfItsPredecessor(t *testing.T) {
	r := newRig(t, nictest.TAP("vnet0"))
	stale := r.naming("vnet*")
	stale.PortRules = append(stale.PortRules, config.PortRule{Pattern: "vnet0", Apply: func(*config.Port) {}, Effect: config.Excludes, Index: r.kernel.IndexOf("vnet0")})
	r.kernel.Remove("vnet0")
	r.kernel.Add(nictest.TAP("vnet0"))
	r.kernel.Change("vnet0", func(l *nictest.Link) { l.Addresses = []nic.Address{{Prefix: netip.MustParsePrefix("2001:db8::1/64")}} })
	if _, err := r.surveyor.Survey(stale, stale, nil); err != nil {
		t.Fatal(err)
	}
	r.expect(r.survey("vnet*", nil), "add vnet0")
}

func TestUdevIsWaitedForUnlessAGuestIsUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, nictest.NIC("eth1"), nictest.TAP("tap1"))
		for _, name := range []string{"eth1", "tap1"} {
			r.kernel.Change(name, func(l *nictest.Link) {
				l.AwaitsUdev = true
				l.IsUp = true
			})
		}
		r.expect(r.survey("eth* tap*", nil), "add tap1; wait for eth1")
		time.Sleep(udevPatience)
		r.expect(r.survey("eth* tap*", nil), "add eth1; add tap1")
	})
}

func TestThePauseAfterAFailureDoublesUpToALimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, nictest.NIC("eth1"))
		retries := Retries{}
		postponed := func(names string) *Plan {
			p := r.survey(names, nil)
			retries.Postpone(p)
			return p
		}
		for i, seconds := range []time.Duration{1, 2, 4, 8, 16, 30, 30, 1} {
			retries.Add(1, errors.New("eth1 does not open"), i < 7) // at the last there is no room
			time.Sleep(seconds*time.Second - time.Millisecond)
			r.expect(postponed("eth*"), "eth1 does not open")
			time.Sleep(time.Millisecond)
			r.expect(postponed("eth*"), "add eth1")
		}
		postponed("tap*")
		if len(retries) > 0 {
			t.Error("an interface that is no longer wanted is still tried")
		}
	})
}

func TestOnlyRoutesThatMatterAreListedAgain(t *testing.T) {
	r := newRig(t, nictest.NIC("wan"), nictest.NIC("lan"), nictest.NIC("eth1"), nictest.NIC("idle"))
	for name, count := range map[string]int{"wan": manyRoutes, "lan": 1, "eth1": manyRoutes} {
		r.kernel.Change(name, func(l *nictest.Link) { l.Routes.Plain = count })
	}
	for name, matters := range map[string]bool{"wan": false, "lan": true, "eth1": true, "idle": true} {
		r.survey("eth1", nil)
		if r.surveyor.Routes.Changed(r.kernel.IndexOf(name)) != matters {
			t.Errorf("want a route of %s to matter: %v", name, matters)
		}
	}
}

func TestAPatternThatHasMatchedIsNoTypo(t *testing.T) {
	r := newRig(t, nictest.TAP("tap1"))
	matched := r.survey("tap* tpa*", nil).Matched(nil)
	r.kernel.Remove("tap1")
	if got := fmt.Sprint(matched, r.survey("tap* tpa*", nil).Matched(matched)); got != "map[tap*:true] map[tap*:false]" {
		t.Error(got)
	}
}
