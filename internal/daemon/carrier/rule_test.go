package carrier

import (
	"testing"
	"time"

	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

func TestTheCarrierRule(t *testing.T) {
	alone, opening := reach{}, reach{isOpening: true}
	open, openAndOpening := reach{forwards: true}, reach{forwards: true, isOpening: true}
	type step struct {
		atMillis int
		ports    reach
		isOn     bool
	}
	for name, test := range map[string]struct {
		rule  rule
		steps []step
	}{
		"a box that boots alone":   {rule{isFirstStart: true}, []step{{0, alone, false}, {9000, alone, false}, {9001, open, true}}},
		"a cable that listens":     {rule{isFirstStart: true}, []step{{0, openAndOpening, false}, {2999, openAndOpening, false}, {3000, open, true}}},
		"one that never opens":     {rule{isFirstStart: true}, []step{{4999, openAndOpening, false}, {5000, openAndOpening, true}}},
		"a restart does not wait":  {rule{}, []step{{0, opening, false}, {10, openAndOpening, true}}},
		"a slow restart":           {rule{isOn: true}, []step{{0, opening, true}, {3000, opening, true}, {3100, open, true}}},
		"a restart without cables": {rule{isOn: true}, []step{{0, alone, true}, {2000, alone, false}}},
		"healing, and then a cut": {
			rule{isOn: true},
			[]step{{6000, alone, true}, {7900, open, true}, {8000, opening, true}, {9999, opening, true}, {10000, opening, false}, {10001, open, true}},
		},
	} {
		r := test.rule
		r.startedAt = time.Unix(1000, 0)
		var dueAt time.Time
		for n, step := range test.steps {
			now, wasOn := r.startedAt.Add(time.Duration(step.atMillis)*time.Millisecond), r.isOn
			wait := r.follow(now, step.ports)
			if r.isOn != step.isOn {
				t.Errorf("%s: at %d ms the carrier is %v", name, step.atMillis, r.isOn)
			}
			if n > 0 && step.ports == test.steps[n-1].ports && r.isOn != wasOn && !dueAt.Equal(now) {
				t.Errorf("%s: the change at %d ms was announced for %v", name, step.atMillis, dueAt.Sub(r.startedAt))
			}
			dueAt = now.Add(wait)
		}
	}
}

func TestWhatTheOtherPortsOfferTheBox(t *testing.T) {
	type kind struct{ mayReachLAN, isNIC bool }
	type other struct {
		port  kind
		entry forward.Port
	}
	forwarding := forward.Port{Mode: forward.Bare, Carrier: true}
	guest, cable := other{entry: forwarding}, other{kind{mayReachLAN: true}, forwarding}
	listening := other{kind{mayReachLAN: true}, forward.Port{Carrier: true, Undecided: true}}
	blocked := other{kind{mayReachLAN: true}, forward.Port{Carrier: true}}
	unplugged := other{kind{mayReachLAN: true, isNIC: true}, forward.Port{Undecided: true}}
	for name, test := range map[string]struct {
		others   []other
		leadsOut bool
		want     reach
	}{
		"none":                         {nil, false, reach{}},
		"a mirror":                     {[]other{{kind{mayReachLAN: true}, forward.Port{Mode: forward.Mirror, Carrier: true}}}, false, reach{}},
		"a core link":                  {[]other{{entry: forward.Port{Mode: forward.Tree}}}, false, reach{forwards: true}},
		"one cable of two listens":     {[]other{cable, listening}, false, reach{forwards: true, isOpening: true}},
		"a guest, and a NIC's link":    {[]other{guest, unplugged}, false, reach{forwards: true, isOpening: true}},
		"spare cables":                 {[]other{cable, blocked, unplugged}, false, reach{forwards: true}},
		"a cable that is blocked":      {[]other{blocked}, false, reach{isOpening: true}},
		"blocked for the box's bridge": {[]other{blocked}, true, reach{forwards: true, isOpening: true}},
	} {
		local := NewLink(0, 0, netdev.Device{LeadsOut: test.leadsOut})
		ports, table := map[int]*Link{0: local}, &forward.Table{Ports: []forward.Port{forwarding}}
		for n, o := range test.others {
			ports[n+1] = &Link{ID: forward.PortID(n + 1), MayReachLAN: o.port.mayReachLAN, IsNIC: o.port.isNIC}
			table.Ports = append(table.Ports, o.entry)
		}
		if got := reachOf(table, ports, local); got != test.want {
			t.Errorf("%s: %+v", name, got)
		}
	}
}
