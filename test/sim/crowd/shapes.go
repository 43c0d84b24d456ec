package crowd

import (
	"math"
	"math/rand/v2"

	"bridged/internal/planning/topology"
)

// Grid returns the squarest grid of a size, with the root in a corner. A large
// one splits into islands, since the addresses run out.
func Grid(bridges int) *topology.Graph {
	side := int(math.Sqrt(float64(bridges)))
	for bridges%side != 0 {
		side--
	}
	return topology.Mesh(side, bridges/side)
}

// Mesh returns two rings through all bridges, each in a random order. Every
// bridge has four links, and the tree is shallow enough for one island.
func Mesh(bridges int) *topology.Graph {
	random := rand.New(rand.NewPCG(uint64(bridges), 0))
	g := topology.Mesh(bridges)
	g.Links = nil
	for range 2 {
		order := random.Perm(bridges)
		for i, bridge := range order {
			g.Join(bridge, order[(i+1)%bridges])
		}
	}
	return g
}
