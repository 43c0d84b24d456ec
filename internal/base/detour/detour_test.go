package detour

import (
	"slices"
	"testing"
)

type link struct {
	a, b     int
	cost     uint32
	isBackup bool
}

func mesh(links []link) *Mesh {
	var all []Link
	for _, l := range links {
		all = append(all, Link{A: l.a, B: l.b, Cost: l.cost, Inner: !l.isBackup})
	}
	return NewMesh(5, all)
}

// In each case member 0 has an uplink of cost 10, and member 1 has the open one.
func TestTheCutHasEveryLinkThatMustBecomeABackup(t *testing.T) {
	for name, c := range map[string]struct {
		links []link
		want  []Crossing
	}{
		"one costly link":         {[]link{{0, 1, 11, false}}, []Crossing{{0, 0}}},
		"the same cost":           {[]link{{0, 1, 10, false}}, nil},
		"a backup link":           {[]link{{0, 1, 11, true}}, nil},
		"further on":              {[]link{{0, 2, 1, false}, {3, 2, 50, false}, {3, 1, 1, false}}, []Crossing{{1, 2}}},
		"the nearer of two":       {[]link{{0, 2, 20, false}, {2, 1, 50, false}}, []Crossing{{0, 0}}},
		"side by side":            {[]link{{0, 1, 50, false}, {0, 1, 20, false}, {0, 1, 5, true}}, []Crossing{{1, 0}, {0, 0}}},
		"round a ring":            {[]link{{0, 1, 20, false}, {0, 2, 30, false}, {2, 1, 1, false}}, []Crossing{{0, 0}, {1, 0}}},
		"beside a dead end":       {[]link{{0, 1, 20, false}, {0, 2, 30, false}}, []Crossing{{0, 0}}},
		"a longer way is cheaper": {[]link{{0, 1, 11, false}, {0, 2, 9, false}, {2, 1, 9, false}}, nil},
	} {
		if got := mesh(c.links).Find(0, []int{1}, 10).Crossings; !slices.Equal(got, c.want) {
			t.Errorf("%s: the crossings are %v, want %v", name, got, c.want)
		}
	}
}
