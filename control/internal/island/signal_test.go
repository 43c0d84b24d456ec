package island_test

import (
	"slices"
	"testing"

	"bridged/control/internal/testrig"
	"bridged/control/internal/wires"
	"bridged/internal/frame/wire"
)

func TestANewerSignalForEveryoneIsKeptFromAnOlderNeighbor(t *testing.T) {
	r := testrig.New(t, "")
	older := r.Child("older", 0x0200_0000_0061)
	newer := r.Child("newer", 0x0200_0000_0062)
	newer.State.Hops = wire.MaxHops
	newer.Speak()
	for signal, want := range map[wire.SignalType][]*wires.Port{
		wire.SignalMoved: {older.Port, newer.Port},
		wire.SignalFlush: {newer.Port},
	} {
		if got := r.Island.Exits(&wire.Signal{Type: signal}, nil); !slices.Equal(got, want) {
			t.Errorf("signal %d leaves by %d ports, want %d", signal, len(got), len(want))
		}
	}
}
