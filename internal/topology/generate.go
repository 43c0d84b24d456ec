package topology

import "fmt"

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
