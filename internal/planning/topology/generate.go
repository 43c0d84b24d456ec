package topology

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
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

// connected draws graphs until one is connected. A draw that fails is nil.
func connected(draw func() *Graph) (*Graph, error) {
	const maxDraws = 200
	for range maxDraws {
		if g := draw(); g != nil && slices.Max(g.Components()) == 0 {
			return g, nil
		}
	}
	return nil, fmt.Errorf("none of %d such graphs was connected; ask for more links", maxDraws)
}

// Random returns a connected graph in which each link exists with a probability, as in Erdős and Rényi's model.
func Random(random *rand.Rand, bridges int, probability float64) (*Graph, error) {
	return connected(func() *Graph {
		g := numbered(bridges)
		for b := range bridges {
			for a := range b {
				if random.Float64() < probability {
					g.Join(a, b)
				}
			}
		}
		return g
	})
}

// Hypercube returns 2 to the power of dimensions bridges.
func Hypercube(dimensions int) *Graph { return Mesh(slices.Repeat([]int{2}, dimensions)...) }

// LeafSpine joins every leaf to every spine. The first spine is the root.
func LeafSpine(leaves, spines int) *Graph {
	g := &Graph{}
	for spine := range spines {
		g.Add("spine" + strconv.Itoa(spine+1))
	}
	for leaf := range leaves {
		added := g.Add("leaf" + strconv.Itoa(leaf+1))
		for spine := range spines {
			g.Join(added, spine)
		}
	}
	return g
}

// Waxman grows a network as the BRITE generator does by default. Bridges lie at
// random in a square, and each new one takes half the degree in links to earlier
// ones, the nearer the likelier.
func Waxman(random *rand.Rand, bridges, degree int) *Graph {
	const beta = 0.2
	g := numbered(bridges)
	x := make([]float64, bridges)
	y := make([]float64, bridges)
	for b := range bridges {
		x[b] = random.Float64()
		y[b] = random.Float64()
		var chosen []int
		for len(chosen) < min(max(degree/2, 1), b) {
			a := random.IntN(b)
			if random.Float64() < math.Exp(-math.Hypot(x[a]-x[b], y[a]-y[b])/(beta*math.Sqrt2)) && !slices.Contains(chosen, a) {
				chosen = append(chosen, a)
				g.Join(a, b)
			}
		}
	}
	return g
}

// Regular returns a random connected graph in which every bridge has the same degree.
func Regular(random *rand.Rand, bridges, degree int) (*Graph, error) {
	if degree >= bridges || bridges*degree%2 != 0 {
		return nil, errors.New("no such graph exists; the degree must be below the number of bridges, and one of them even")
	}
	return connected(func() *Graph { return pairUp(random, bridges, degree) })
}

// pairUp joins free ports at random, and returns nil if it gets stuck.
func pairUp(random *rand.Rand, bridges, degree int) *Graph {
	g := numbered(bridges)
	joined := map[[2]int]bool{}
	free := random.Perm(bridges * degree)
	for misses := 0; len(free) > 0; {
		other := 1 + random.IntN(len(free)-1)
		a, b := min(free[0], free[other])/degree, max(free[0], free[other])/degree
		if a != b && !joined[[2]int{a, b}] {
			g.Join(a, b)
			joined[[2]int{a, b}] = true
			free[other] = free[1]
			free = free[2:]
			misses = 0
			continue
		}
		misses++
		if misses > 100 {
			return nil
		}
	}
	return g
}

// Campus follows section V-C of the multi-priority paper: a random tree with
// costs of 1 to 3, and links beside it that are just too costly to change it.
// The root has up to two children more than rootFanout, and the others than fanout.
func Campus(random *rand.Rand, bridges, rootFanout, fanout int) *Graph {
	g := numbered(bridges)
	rootCost := make([]int, bridges)
	joined := map[[2]int]bool{}
	join := func(a, b, cost int) {
		g.Links = append(g.Links, Link{A: a, B: b, Cost: uint32(cost)})
		joined[[2]int{min(a, b), max(a, b)}] = true
	}
	least := rootFanout
	for parent, next := 0, 1; next < bridges; parent++ {
		for end := min(next+least+random.IntN(3), bridges); next < end; next++ {
			rootCost[next] = rootCost[parent] + 1 + random.IntN(3)
			join(parent, next, rootCost[next]-rootCost[parent])
		}
		least = fanout
	}
	most := bridges / 7
	extra := make([]int, bridges)
	for a := range bridges {
		wanted := random.IntN(most + 1)
		for _, b := range random.Perm(bridges) {
			if extra[a] < wanted && extra[b] < most && a != b && !joined[[2]int{min(a, b), max(a, b)}] {
				join(a, b, max(rootCost[a]-rootCost[b], rootCost[b]-rootCost[a])+1+random.IntN(2))
				extra[a]++
				extra[b]++
			}
		}
	}
	return g
}
