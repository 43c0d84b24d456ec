package crowd

import (
	"context"
	"flag"
	"testing"

	"bridged/internal/planning/topology"
)

var bridges = flag.Int("bridges", 16, "the size of each network")

func TestACrowdSettles(t *testing.T) {
	shapes := []struct {
		name  string
		build func(int) *topology.Graph
	}{
		{name: "mesh", build: Mesh},
		{name: "grid", build: Grid},
		{name: "ring", build: topology.Ring},
	}
	for _, shape := range shapes {
		t.Run(shape.name, func(t *testing.T) {
			c := New(shape.build(*bridges))
			run := func(name string, phase func(context.Context) (Cost, error)) {
				cost, err := phase(t.Context())
				t.Logf("%-5s %9v of CPU and %d kB each, floods after %v, settled in %v, largest island %d", name, cost.CPU, cost.Memory/1000, cost.Outage, cost.Settling, c.LargestIsland())
				if err != nil {
					t.Fatal(err)
				}
			}
			run("start", c.Start)
			run("cut", c.Cut)
			run("mend", c.Mend)
			run("death", c.KillRoot)
		})
	}
}
