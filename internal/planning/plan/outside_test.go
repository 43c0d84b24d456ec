package plan

import (
	"bytes"
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"bridged/internal/planning/topology"
)

const (
	managedRoot = "site [switch=managed, priority=4096]"
	managed     = "site [switch=managed, priority=61440]"
	unmanaged   = "site [switch=unmanaged]"
	triangle    = "; a -- b -- c -- a [cost=2]; {a b c} -- site [cost=20];"
)

func planDOT(statements string, failures ...string) *Report {
	g := must(topology.ParseDOT([]byte("graph {" + statements + "}")))
	return must(Fail(context.Background(), g, failures, options("")))
}

// outline spells the islands, and each uplink as open or by the end that blocks it.
func outline(r *Report) string {
	var parts []string
	for _, island := range r.Islands {
		parts = append(parts, fmt.Sprintf("%s via %s", strings.Join(island.Members, ""), island.Gateway))
	}
	for _, u := range r.Uplinks {
		parts = append(parts, strings.TrimSpace(fmt.Sprintf("%s %s %s", u.Bridge, u.State, r.Links[u.Link].BlockedBy)))
		if u.BlockedBySwitch != (r.Links[u.Link].BlockedBy == u.SwitchName) {
			parts = append(parts, "but the uplink disagrees")
		}
	}
	return strings.Join(parts, ", ")
}

func TestWhichUplinkIsOpen(t *testing.T) {
	for site, want := range map[string]string{
		managedRoot + triangle:                       "abc via a, a open, b waiting b, c waiting c",
		managedRoot + triangle + "c [priority=8192]": "abc via c, a waiting a, b waiting b, c open",
		managed + triangle:                           "abc via a, a open, b waiting site, c waiting site",
		unmanaged + triangle:                         "abc via a, a open, b waiting b, c waiting c",

		managedRoot + "; a -- b; a -- site [cost=20]; b -- site [cost=19]":      "ab via b, a waiting a, b open",
		managedRoot + "; a -- b [backup=true]; {a b} -- site [cost=20]":         "a via a, b via b, a open, b open",
		managedRoot + "; a -- b [backup=true]; a -- site; b -- site [cost=20]":  "ab via a, a open, b waiting b",
		managedRoot + "; s [switch=managed]; a -- b; a -- site; b -- s":         "ab via a, a open, b open",
		managedRoot + "; s [switch=unmanaged]; a -- b; {a b} -- s; s -- site":   "ab via a, a open, b waiting b",
		unmanaged + "; s [switch=unmanaged]; a -- b; a -- s -- site; b -- site": "ab via a, a open, b waiting b",
		unmanaged + "; a -- site; a -- site":                                    "a via a, a open, a waiting a",
	} {
		if got := outline(planDOT(site)); got != want {
			t.Errorf("%s\ngives %s\n want %s", site, got, want)
		}
	}
}

func TestTheRootCostIsTheOuterAndTheInnerCost(t *testing.T) {
	r := planDOT(managedRoot + triangle)
	if b := r.Bridges[1]; b.RootCost != 22 || b.OuterCost != 20 || b.Gateway != "a" || r.Bridges[0].Parent != "site" || len(r.Bridges) != 3 {
		t.Errorf("got %+v", r.Bridges)
	}
}

func TestSwitchesChangeNoFigureOfAWholeMesh(t *testing.T) {
	alone := planDOT("a -- b -- c -- a [cost=2]")
	for _, site := range []string{managedRoot, managed, unmanaged} {
		r := planDOT(site + triangle)
		figures := func(r *Report) string {
			return fmt.Sprint(r.Stretch, r.MeanCost, r.ProhibitedTurns, r.LinkLoadCV, r.busiest(), r.Paths, r.Warnings)
		}
		if figures(r) != figures(alone) {
			t.Errorf("%s gives %s, want %s", site, figures(r), figures(alone))
		}
	}
}

func TestFailuresBesideASwitch(t *testing.T) {
	for _, test := range []struct{ site, failures, want, cutOff string }{
		{managedRoot, "a--site", "abc via b, b open, c waiting c", ""},
		{unmanaged, "a--site", "abc via a, b open, c waiting c", ""},
		{managedRoot, "site", "abc via a", ""},
		{managedRoot, "a--site b--site c--site", "abc via a", "site"},
		{managedRoot, "a--b a--c", "a via a, bc via b, a open, b open, c waiting c", ""},
		{unmanaged, "a--b a--c", "a via a, bc via b, a open, b open, c waiting c", ""},
		{managedRoot, "a--b a--c site", "bc via b", "a"},
	} {
		c := planDOT(test.site+triangle, strings.Fields(test.failures)...).Failure
		if got := outline(c.After); got != test.want || strings.Join(c.allCutOff(), " ") != test.cutOff {
			t.Errorf("%+v gives %s, and cuts off %v", test, got, c.allCutOff())
		}
	}
	o := options("")
	o.From, o.To = "a", "c"
	cut := must(Fail(context.Background(), must(topology.ParseDOT([]byte("graph {"+unmanaged+triangle+"}"))), []string{"a--b", "a--c"}, o))
	if path := cut.Failure.After.Paths[0]; !slices.Equal(path, []string{"a", "site", "b", "c"}) {
		t.Errorf("the halves are joined by %v", path)
	}
	g := must(topology.ParseDOT([]byte("graph {" + managed + "; a -- site }")))
	if _, err := Fail(context.Background(), g, []string{"a"}, options("")); !strings.Contains(fmt.Sprint(err), "no bridge would be left") {
		t.Errorf("got %v", err)
	}
}

func TestTheRankingPutsTheLossOfTheOutsideBeforeASplitMesh(t *testing.T) {
	var got []string
	for _, f := range planDOT(managedRoot+"; a -- b; {a b} -- site [cost=20]", "each").Failures {
		got = append(got, fmt.Sprint(f.Failed, " ", f.Islands, f.OpenUplinks))
	}
	want := []string{"site 1 []", "a -- b 2 [a -- site b -- site]", "a -- site 1 [b -- site]", "b -- site 1 [a -- site]", "a 1 [b -- site]", "b 1 [a -- site]"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	r := planDOT(managed+"; a -- site -- b", "each")
	if r.Failures[0].CutOff != 1 || !slices.Equal(r.Single.Switches, []string{"site"}) || len(r.Single.Bridges) > 0 {
		t.Errorf("got %+v and %+v", r.Failures, r.Single)
	}
}

func TestWarningsBesideSwitches(t *testing.T) {
	row := func(switches int) string {
		text := "a [priority=0]; node [switch=managed]; a"
		for i := range switches {
			text += fmt.Sprint(" -- s", i)
		}
		return text
	}
	const uplinks = "; {a b} -- site [cost=20];"
	for site, want := range map[string]string{
		managedRoot + uplinks + "a -- b [cost=21]":                   "set backup = true",
		managed + uplinks + "a -- b [cost=41]":                       "set backup = true on a -- b",
		managed + uplinks + "a -- b [cost=30]":                       "",
		managedRoot + uplinks + "a -- b [cost=21]; a -- b [cost=22]": "set backup = true on a -- b, a -- b",
		managedRoot + uplinks + "a -- b [cost=20]":                   "",
		managedRoot + uplinks + "a -- b [cost=21, backup=true]":      "",
		managedRoot + uplinks + "a -- m [cost=21]; m -- b":           "a -- m",
		managedRoot + uplinks + "a -- b [cost=21]; a -- b":           "",
		managedRoot + "; a -- site [backup=true]":                    "backup does nothing on a -- site",
		"s [switch=unmanaged, priority=0]; a -- s":                   "priority does nothing on s",
		"a; node [switch=unmanaged]; a -- s -- t -- u -- s":          "remove t -- u",
		row(20): "",
		row(21): "reach s20 with an age of 21 s",
	} {
		warnings := planDOT(site).Warnings
		if got := fmt.Sprint(warnings); !strings.Contains(got, want) || len(warnings) != min(len(want), 1) {
			t.Errorf("%s gives %s, want %q", site, got, want)
		}
	}
}

func TestADrawingKeepsSwitchesAndBackupLinks(t *testing.T) {
	first := describe("../topology/testdata/site.dot", "")
	var drawing bytes.Buffer
	must(0, WriteDOT(&drawing, first))
	if second := must(Describe(context.Background(), must(topology.ParseDOT(drawing.Bytes())), options(""))); !reflect.DeepEqual(first, second) {
		t.Errorf("%s\ngives %+v, want %+v", &drawing, second, first)
	}
}

func TestADrawingMarksTheGateway(t *testing.T) {
	var drawing bytes.Buffer
	must(0, WriteDOT(&drawing, describe("../../../configs/uplinks.dot", "")))
	if got := bytes.Count(drawing.Bytes(), []byte(`xlabel="gateway"`)); got != 1 {
		t.Errorf("%d nodes are marked as the gateway, want 1:\n%s", got, &drawing)
	}
}
