package filters

import (
	"testing"

	"bridged/internal/host/linux/driver"
)

func TestTheFenceRemembersEachDriversOffloads(t *testing.T) {
	for _, name := range []string{"igb", "thunderbolt-net", "mlx5_core"} {
		record := Undo{Offloads: driver.Driver{Name: name}.HarmfulOffloads(), MTU: 1500, WasDown: true}
		if left := undoIn(record.handle()); left != record {
			t.Errorf("%s: the fence remembers %+v", name, left)
		}
	}
}
