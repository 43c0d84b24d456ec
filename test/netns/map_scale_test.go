package netns

import (
	"flag"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
)

var gallery = flag.String("gallery", "", "save pictures of the live map at many sizes in this directory")

const leastTextHeight = 11

// rectangle is a DOMRect.
type rectangle struct{ Left, Top, Right, Bottom float64 }

func (a rectangle) overlaps(b rectangle) bool {
	return a.Left < b.Right && b.Left < a.Right && a.Top < b.Bottom && b.Top < a.Bottom
}

func (a rectangle) holds(b rectangle) bool {
	return a.Left <= b.Left && b.Right <= a.Right && a.Top <= b.Top && b.Bottom <= a.Bottom
}

func (p point) distance(q point) float64 { return math.Hypot(p.X-q.X, p.Y-q.Y) }

// mapText is a label as it is on the screen. Height is that of its font.
type mapText struct {
	Text   string
	IsName bool
	Height float64
	Box    rectangle
}

// mapPage is a browser that shows a made-up network.
type mapPage struct {
	*browser
	graph  *topology.Graph
	source *mapSource
}

func (b *browser) showMap(g *topology.Graph) *mapPage {
	b.Helper()
	p := &mapPage{browser: b, graph: g, source: newMapSource(g)}
	b.open(b.serveMap(b.box, p.source))
	p.expectDrawn()
	return p
}

func (p *mapPage) expectDrawn() { p.expectCount(".bridge[transform]", len(p.graph.Bridges)) }

func (p *mapPage) bridge(name string) topology.Bridge {
	i, _ := p.graph.Find(name)
	return p.graph.Bridges[i]
}

func (p *mapPage) texts() []mapText {
	return evaluate[[]mapText](p.browser, `[...document.querySelectorAll("#map text")].filter((e) => e.textContent).map((e) => ({
		text: e.textContent, isName: e.matches(".name"), box: e.getBoundingClientRect().toJSON(),
		height: parseFloat(getComputedStyle(e).fontSize) * Math.hypot(e.getScreenCTM().c, e.getScreenCTM().d)}))`)
}

// places gives the middle of each bridge on the screen, by ID.
func (p *mapPage) places() map[string]point {
	return evaluate[map[string]point](p.browser, `Object.fromEntries([...document.querySelectorAll(".bridge")].map((e) =>
		[e.dataset.id, {x: e.getScreenCTM().e, y: e.getScreenCTM().f}]))`)
}

func (p *mapPage) placeOf(name string) point { return p.middleOf(markOf(p.bridge(name).ID) + " .halo") }

func (p *mapPage) view() rectangle {
	return evaluate[rectangle](p.browser, `document.getElementById("map").getBoundingClientRect().toJSON()`)
}

func (p *mapPage) keepPicture(name string) {
	if *gallery != "" {
		p.photograph(filepath.Join(*gallery, strings.NewReplacer(":", "-", ",", "-", " ", "-").Replace(name)+".png"))
	}
}

// expectLegible checks every label, and returns how many bridges have their name in view.
func (p *mapPage) expectLegible(what string) (named int) {
	p.Helper()
	texts, view := p.texts(), p.view()
	for i, text := range texts {
		if text.Height < leastTextHeight {
			p.Errorf("%s: %q is %.1f px high", what, text.Text, text.Height)
		}
		for _, other := range texts[:i] {
			if text.Box.overlaps(other.Box) {
				p.Errorf("%s: %q overlaps %q", what, text.Text, other.Text)
			}
			if text.IsName && text.Text == other.Text {
				p.Errorf("%s: two bridges are labelled %q", what, text.Text)
			}
		}
		if text.IsName && view.holds(text.Box) {
			named++
		}
	}
	p.keepPicture(what)
	return named
}

func (p *mapPage) expectAllNamed(what string) {
	p.Helper()
	if named := p.expectLegible(what); named != len(p.graph.Bridges) {
		p.Errorf("%s: %d of %d bridges have their name in view", what, named, len(p.graph.Bridges))
	}
}

func (p *mapPage) expectRowsAndColumns(what string, rows, columns int) {
	p.Helper()
	xs, ys := map[float64]bool{}, map[float64]bool{}
	for _, place := range p.places() {
		xs[math.Round(place.X)] = true
		ys[math.Round(place.Y)] = true
	}
	if len(ys) != rows || len(xs) != columns {
		p.Errorf("%s: %d rows and %d columns, want %d and %d", what, len(ys), len(xs), rows, columns)
	}
}

// expectRing wants all bridges equally far from the middle, and each link as short as a side of their polygon.
func (p *mapPage) expectRing(what string) {
	p.Helper()
	places, middle := p.places(), p.middleOf("#map")
	placeOf := func(b int) point { return places[p.graph.Bridges[b].ID.String()] }
	radius := placeOf(0).distance(middle)
	side := 2 * radius * math.Sin(math.Pi/float64(len(places)))
	for _, l := range p.graph.Links {
		if math.Abs(placeOf(l.A).distance(middle)-radius) > 1 || math.Abs(placeOf(l.A).distance(placeOf(l.B))-side) > 1 {
			p.Errorf("%s: %s is off the circle", what, p.graph.LinkName(l))
		}
	}
}

func (b *browser) generate(recipe string) *topology.Graph { return try(topology.Open(recipe, 1)).In(b) }

func withLongNames(g *topology.Graph) *topology.Graph {
	for i := range g.Bridges {
		g.Bridges[i].Name = fmt.Sprintf("fra2-hypervisor-r%02d-n%02d.example.net", i/10+1, i%10+1)
	}
	return g
}

// One browser serves all, since its start takes longer than most of the checks.
func TestTheMapAtScale(t *testing.T) {
	r := slowRig(t, "chromium", "chromedriver")
	b := r.browse(try(r.Namespace("desk")).In(r))
	checkShapes(b)
	checkCrowds(b)
	checkParallelLinks(b)
	checkZoomAndSearch(b)
	checkNewcomersInAGrid(b)
	checkNewcomersInTiers(b)
	checkNetworkThatStarts(b)
	p := checkTroubles(b)
	b.expectNoErrors()
	checkSilence(p)
	checkBadStart(b)
}

func checkShapes(b *browser) {
	shapes := map[string]func(p *mapPage, what string){
		"ring:30":         (*mapPage).expectRing,
		"grid:4x4":        func(p *mapPage, what string) { p.expectRowsAndColumns(what, 4, 4) },
		"grid:10x10":      func(p *mapPage, what string) { p.expectRowsAndColumns(what, 10, 10) },
		"leaf-spine:12x4": func(p *mapPage, what string) { p.expectRowsAndColumns(what, 2, 12) },
	}
	for _, recipe := range []string{"ring:3", "grid:4x4", "ring:30", "leaf-spine:12x4", "grid:10x10", "waxman:40,4"} {
		p := b.showMap(b.generate(recipe))
		p.expectAllNamed(recipe)
		if expectShape := shapes[recipe]; expectShape != nil {
			expectShape(p, recipe)
		}
		b.showMap(withLongNames(b.generate(recipe))).expectAllNamed(recipe + " long names")
	}
}

func checkCrowds(b *browser) {
	p := b.showMap(b.generate("waxman:400,4"))
	p.expectLegible("400")
	p.expectText("#crowded", "Zoom in")
	p.press("/b123" + enterKey)
	p.expectText("#paths", "→ b123")
	p.expectText(".name", `(?m)^b123$`)
	p.expectLegible("400 searched")

	b.resize(390, 800)
	p = b.showMap(b.generate("leaf-spine:12x4"))
	p.expectAllNamed("narrow")
	p.expect("document.documentElement.scrollWidth <= innerWidth", "true")
	b.resize(1280, 760)
}

func checkParallelLinks(b *browser) {
	p := b.showMap(harness.Graph("a -- b; b -- a; a -- b; b -- c; c -- a"))
	p.expectAllNamed("parallel")
	p.expectCount(".port", 10)
	middles := evaluate[[]point](b, `[...document.querySelectorAll("#map .line")].map((e) => e.getPointAtLength(e.getTotalLength() / 2)).map(({x, y}) => ({x, y}))`)
	for i, middle := range middles {
		if slices.ContainsFunc(middles[:i], func(other point) bool { return middle.distance(other) < 10 }) {
			b.Errorf("links lie on each other at %v", middle)
		}
	}
}

func checkZoomAndSearch(b *browser) {
	p := b.showMap(b.generate("grid:10x10"))
	gap := func() float64 { return p.placeOf("b45").distance(p.placeOf("b46")) }
	fitted, start := gap(), p.placeOf("b45")
	expectZoom := func(what string, want float64) {
		p.Helper()
		until(p.rig, fmt.Sprint("zoom ", want, " after ", what), func() (float64, bool) {
			zoom := gap() / fitted
			return zoom, math.Abs(zoom-want) < 0.01
		})
		p.expectLegible("zoom " + what)
	}
	expectAt := func(what, name string, want point) {
		p.Helper()
		if got := p.placeOf(name); got.distance(want) > 2 {
			p.Errorf("after %s %s is at %v, want %v", what, name, got, want)
		}
	}
	p.expectCount(".port", 0)
	p.turnWheel(start, -600)
	expectZoom("wheel", 3.375)
	expectAt("the wheel", "b45", start)
	p.expectText(".port", "eth4")
	moved := point{X: start.X + 120, Y: start.Y - 70}
	p.drag(start, moved)
	expectAt("a drag", "b45", moved)
	p.expectCount(".selected", 0)
	p.click("#fit")
	expectAt("Fit", "b45", start)
	p.click("#zoom-in")
	expectZoom("button", 1.5)
	p.press("--")
	expectZoom("keys", 1/1.5)

	p.press("0/B7")
	p.expectCount(".bridge.match", 11)
	p.press("x")
	p.expectText("#results", "No bridge")
	p.click("#fit")
	p.press("/b78" + enterKey)
	p.expectText("#details h2", "^b78$")
	expectAt("a search", "b78", p.middleOf("#map"))
	p.expectCount(".port", 8)
	p.expectLegible("search")
	p.press("/" + strings.ReplaceAll(p.bridge("b12").ID.String(), ":", "-"))
	p.click("#results a")
	p.expectText("#details h2", "^b12$")
}

func checkTroubles(b *browser) *mapPage {
	p := b.showMap(b.generate("grid:10x10"))
	p.expectText("#problems", "No problems found")
	before := p.places()
	s := p.source
	s.change(func() {
		s.topology.Bridges[71].Name = "b72<img src=x>"
		s.topology.Bridges[71].Notes = 2
		s.topology.Links[30].Flapping = true
		s.notes = []api.Note{{Problem: "eth3 has no carrier <img src=x>", Cure: "check its cable"}}
		s.loseLinks(func(l api.TopologyLink) bool { return l.A.Bridge == "b57" && l.B.Bridge == "b58" })
		s.loseBridge(p.bridge("b34"))
	})
	p.expectText("#problems", `(?s)b34\s+Bridge lost since \d.*keeps going down.*b57 eth3 – b58 eth2\s+Link lost since \d.*no carrier <img.*check its cable.*b72<img src=x>\s+Reports 2 problems`)
	for selector, count := range map[string]int{".mark.lost": 1, ".mark.troubled": 2, ".line.lost": 5, ".badge.lost": 1, ".line.flapping": 1, ".badge.flapping": 1} {
		p.expectCount("#map "+selector, count)
		p.expectCount("#legend "+selector, 1)
	}
	p.expect(`new Set([...document.querySelectorAll("#map .line")].map((e) => getComputedStyle(e).strokeDasharray)).size`, "^4$")
	p.expect(`new Set([...document.querySelectorAll(".bridge .body")].map((e) => e.tagName)).size`, "^3$")
	p.expectCount("img", 0)
	p.expectAllNamed("troubles")
	p.expectUnmoved("losses", before)

	p.open(p.serveMap(p.box, s))
	p.expectDrawn()
	p.expectUnmoved("a first visit that finds the losses", before)
	p.preferScheme("dark")
	p.click("#problems a")
	p.expectText("#details", `(?s)^b34.*lost since`)
	if p.placeOf("b34").distance(p.middleOf("#map")) > 2 {
		p.Error("a click on the lost bridge's entry did not bring it to the middle")
	}
	p.expectLegible("troubles dark")
	p.preferScheme("light")

	s.change(func() { s.topology.LostLinks = nil })
	p.post("/refresh", "{}")
	p.expectDrawn()
	p.expectUnmoved("a reload, with the lost links forgotten", before)
	p.click("#rearrange")
	p.expectText("#rearrange", "^$")
	p.expectAllNamed("rearranged")
	return p
}

func checkSilence(p *mapPage) {
	p.source.change(func() { p.source.isSilent = true })
	p.expectText("#silence", `does not answer. The map shows how things were at \d`)
	p.expectText("#problems", "^Unknown")
	p.keepPicture("silent")
	p.source.change(func() { p.source.isSilent = false })
	p.expectText("#problems", "b34")
	p.expectText("#silence", "^$")
}

// The page loses one of its modules on the way, and then meets a daemon that knows nothing yet.
func checkBadStart(b *browser) {
	b.block(`["*/labels.js"]`)
	b.open(b.serveMap(b.box, &mapSource{name: "fresh"}))
	b.expectText("#silence", "did not load")
	b.block(`[]`)
	b.expectText(".name", "^fresh$")
}
