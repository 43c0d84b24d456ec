package island_test

import (
	"slices"
	"testing"

	"bridged/control/internal/testrig"
	"bridged/control/internal/wires"
	"bridged/internal/frame/wire"
)

func TestASignalFollowsTheTreeAndNeverTurnsBack(t *testing.T) {
	r := testrig.New(t, "")
	b := r.Child("b", 0x0200_0000_0061)
	c := r.Child("c", 0x0200_0000_0062)
	r.Connect("cross", 0x0200_0000_0063).BeAlternate()
	for name, test := range map[string]struct {
		signal wire.Signal
		in     *wires.Port
		want   []*wires.Port
	}{
		"for everyone":       {want: []*wires.Port{b.Port, c.Port}},
		"for everyone, by b": {in: b.Port, want: []*wires.Port{c.Port}},
		"for c":              {signal: wire.Signal{To: c.ID}, want: []*wires.Port{c.Port}},
		"for c, by c":        {signal: wire.Signal{To: c.ID}, in: c.Port},
	} {
		if got := r.Island.Exits(&test.signal, test.in); !slices.Equal(got, test.want) {
			t.Errorf("a signal %s leaves by %d ports, want %d", name, len(got), len(test.want))
		}
	}
}
