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

// behindGateway is member 0's uplink to the root. Member 1 has the open one, of the same cost.
func behindGateway() Uplink {
	return Uplink{Owner: 0, Cost: 10, RootCost: 10, Gateway: 1, OuterCost: 10, Exits: []int{1}, OpenOwners: []int{1}}
}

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
		if got := mesh(c.links).BackupLinks(behindGateway()); !slices.Equal(got, c.want) {
			t.Errorf("%s: the crossings are %v, want %v", name, got, c.want)
		}
	}
}

func TestBackupLinksAreNamedOnlyIfTheyWouldOpenTheUplink(t *testing.T) {
	m := mesh([]link{{0, 1, 50, false}, {0, 2, 1, false}, {1, 3, 1, true}})
	for name, c := range map[string]struct {
		change  func(*Uplink)
		isNamed bool
	}{
		"a switch near the root":      {func(u *Uplink) { u.RootCost = 59 }, true},
		"a switch far from the root":  {func(u *Uplink) { u.RootCost = 60 }, false},
		"no way to the root":          {func(u *Uplink) { u.RootCost = NoWay }, false},
		"no open uplink":              {func(u *Uplink) { u.Exits = nil }, false},
		"an exit behind a backup":     {func(u *Uplink) { u.Exits = []int{3} }, true},
		"the gateway on this side":    {func(u *Uplink) { u.Gateway, u.RootCost = 2, NoWay }, true},
		"an open uplink on this side": {func(u *Uplink) { u.Gateway, u.OpenOwners = 2, []int{1, 2} }, false},
	} {
		u := behindGateway()
		c.change(&u)
		if got := m.BackupLinks(u); (len(got) > 0) != c.isNamed {
			t.Errorf("%s: the backup links are %v", name, got)
		}
	}
}
