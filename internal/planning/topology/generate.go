package topology

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"bridged/ecmp"
)

// numbered returns bridges b1, b2 and so on, without links.
func numbered(bridges int) *Graph {
	g := &Graph{}
	for i := range bridges {
		g.Add(fmt.Sprintf("b%d", i+1))
	}
	return g
}

// Mesh returns a grid of any number of dimensions. With one it is a line.
func Mesh(sides ...int) *Graph {
	bridges := 1
	for _, side := range sides {
		bridges *= side
	}
	g := numbered(bridges)
	for i := range bridges {
		stride := 1
		for _, side := range sides {
			if i/stride%side < side-1 {
				g.Join(i, i+stride)
			}
			stride *= side
		}
	}
	return g
}

// Ring returns a line whose ends are joined.
func Ring(bridges int) *Graph {
	g := Mesh(bridges)
	g.Join(bridges-1, 0)
	return g
}

// Random returns a connected graph in which each link exists with a probability:
// Erdős and Rényi's model, drawn again until it is connected.
func Random(random *rand.Rand, bridges int, probability float64) (*Graph, error) {
	for range maxDraws {
		g := numbered(bridges)
		for b := range bridges {
			for a := range b {
				if random.Float64() < probability {
					g.Join(a, b)
				}
			}
		}
		if slices.Max(g.Components()) == 0 {
			return g, nil
		}
	}
	return nil, errDisconnected
}

const maxDraws = 200

var errDisconnected = fmt.Errorf("none of %d such graphs was connected; ask for more links", maxDraws)

// Balanced returns the graph as package ecmp takes it.
func (g *Graph) Balanced() (balanced ecmp.Graph) {
	for _, b := range g.Bridges {
		balanced.Bridges = append(balanced.Bridges, ecmp.Bridge{ID: uint64(b.ID)})
	}
	for i, l := range g.Links {
		balanced.Links = append(balanced.Links, ecmp.Link{A: l.A, B: l.B, ID: uint64(i), Cost: l.Cost, Bias: l.Bias})
	}
	return balanced
}
