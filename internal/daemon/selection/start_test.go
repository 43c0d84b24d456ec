package selection

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"bridged/internal/daemon/state"
	"bridged/internal/host/netdev"
	"bridged/internal/host/nic/nictest"
)

func (r *rig) start(wait time.Duration) Start {
	return Start{Surveyor: r.surveyor, Wait: wait, Log: slog.New(slog.DiscardHandler), Progress: func(string) {}}
}

func TestWhenAStartWaitsFailsOrGoesOn(t *testing.T) {
	const service = 30 * time.Second
	used := func(r *rig) { r.kernel.Change("eth1", giveAddress) }
	for name, c := range map[string]struct {
		names   string
		wait    time.Duration
		prepare func(*rig)
		want    string
	}{
		"no ports":                 {want: "0s: no ports; name some"},
		"by hand, a typo":          {names: "eth1 eht2", want: "0s: there is no interface eht2; did you mean eth2?"},
		"by hand, one is used":     {names: "eth1 eth2", prepare: used, want: "0s: " + leftForAddress},
		"a service, one is used":   {names: "eth1 eth2", wait: service, prepare: used, want: "0s: add eth2; " + leftForAddress},
		"a service, all are used":  {names: "eth1", wait: service, prepare: used, want: "0s: " + leftForAddress},
		"a service, one has died":  {names: "eth1 eth3", wait: service, want: "30s: add eth1"},
		"a service, all have died": {names: "eth3", wait: service, want: "30s: there is no interface eth3"},
		"a slow driver": {names: "eth3", wait: service, want: "3s: add eth3", prepare: func(r *rig) {
			time.AfterFunc(3*time.Second-time.Millisecond, func() { r.kernel.Add(nictest.NIC("eth3")) })
		}},
		"a restart":              {names: "eth1 eth3", wait: service, want: "0s: add eth1", prepare: func(r *rig) { r.recalled.At = 1 }},
		"a loss that is not new": {names: "eth1 eth3", want: "0s: add eth1", prepare: func(r *rig) { r.recalled.Tolerated = []string{"eth3"} }},
		"a use that is not new": {names: "eth1", want: "0s: add eth1; warn of the address", prepare: func(r *rig) {
			used(r)
			r.kernel.Change("eth1", func(l *nictest.Link) { l.Fenced = true })
			r.recalled.Tolerated = []string{"eth1"}
		}},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := newRig(t, nictest.NIC("eth1"), nictest.NIC("eth2"))
			if c.prepare != nil {
				c.prepare(r)
			}
			began := time.Now()
			p, err := r.start(c.wait).Await(t.Context(), r.naming(c.names), func(*Plan) {})
			outcome := describe(&p)
			if err != nil {
				outcome = err.Error()
			}
			if got := fmt.Sprintf("%v: %s", time.Since(began), outcome); !strings.HasPrefix(got, c.want) {
				t.Errorf("%s: got %q, want %q", name, got, c.want)
			}
		})
	}
}

func TestAServiceNeedsAPortOnlyIfItIsItsLast(t *testing.T) {
	r := newRig(t, nictest.NIC("eth1"), nictest.NIC("eth2"))
	byHand, service := r.start(0), r.start(time.Second)
	both, one := r.survey("eth1 eth2*", nil), r.survey("eth1", nil)
	if got := fmt.Sprint(byHand.Vital(both), service.Vital(both), service.Vital(one)); got != "[eth1] [] [eth1]" {
		t.Error(got)
	}
}

func TestANewNameThatIsMissingFallsBackUnlessTheOldOneIsMissingToo(t *testing.T) {
	r := newRig(t, nictest.NIC("eth1"), nictest.NIC("eth2"))
	for lastGood, isRefused := range map[string]bool{"eth1": true, "eth1 eth2": true, "eth1 eth3": false, "eth1 renamed": false} {
		if err := r.start(0).CheckNewNames(r.survey("eth1 eth3", nil), r.naming(lastGood)); (err != nil) != isRefused {
			t.Errorf("after %q it gives %v", lastGood, err)
		}
	}
}

func TestCablesOpenFirstAndNewGuestsLast(t *testing.T) {
	r := newRig(t, nictest.TAP("new"), nictest.TAP("former"), nictest.TAP("named"), nictest.Veth("tunnel"), nictest.NIC("eth1"))
	tunnel := r.kernel.Link("tunnel")
	r.recalled.Ports = []state.Port{
		{Index: r.kernel.IndexOf("former")},
		{Name: tunnel.Name, Index: tunnel.Index, Address: tunnel.Address, SavedPort: netdev.SavedPort{Peer: netdev.AnotherDaemon}},
	}
	r.expect(&Plan{Add: r.start(0).OpeningOrder(r.survey("* named", nil))}, "add eth1; add tunnel; add named; add former; add new")
}

func TestTheFaultsOfNamedInterfacesAreListed(t *testing.T) {
	r := newRig(t, nictest.NIC("eth1"), nictest.NIC("failed"), nictest.NIC("sound"), nictest.TAP("tap1"))
	r.kernel.Change("eth1", giveAddress)
	hasFailed := func(index int) bool { return index == r.kernel.IndexOf("failed") || index == r.kernel.IndexOf("tap1") }
	if got := r.survey("eth1 failed sound gone tap*", nil).Faulty(hasFailed); !slices.Equal(got, []string{"gone", "eth1", "failed"}) {
		t.Error(got)
	}
}
