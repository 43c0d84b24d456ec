package netns

import (
	"slices"
	"testing"

	"bridged/internal/api"
	"bridged/internal/frame/ether"
	"bridged/test/harness"
)

const siteSwitchID ether.Addr = 0x0200_0000_9999

const siteSwitchMark = ".bridge[data-id='switch/02:00:00:00:99:99']"

// plugIntoSwitch gives each bridge an uplink to a switch that is the root. The first is open.
func (s *mapSource) plugIntoSwitch() {
	s.topology.TreeRoot = siteSwitchID
	for _, b := range s.topology.Bridges {
		uplink := api.Uplink{Bridge: b.Name, ID: b.ID, Port: "up0", State: api.UplinkWaiting, Cost: 20000, Switch: 1, SwitchID: siteSwitchID}
		s.topology.Uplinks = append(s.topology.Uplinks, uplink)
	}
	s.topology.Uplinks[0].State = api.UplinkOpen
}

func (p *mapPage) changeUplinks(edit func(t *api.Topology)) {
	t := &p.source.topology
	p.source.change(func() {
		t.Uplinks = slices.Clone(t.Uplinks)
		edit(t)
	})
}

func (b *browser) showMapWithUplinks(recipe string) *mapPage {
	b.Helper()
	g := b.generate(recipe)
	p := &mapPage{browser: b, graph: g, source: newMapSource(g)}
	p.source.plugIntoSwitch()
	b.open(b.serveMap(b.box, p.source))
	p.expectCount(".bridge[transform]", len(g.Bridges)+1)
	return p
}

func TestTheMapShowsUplinksAndTheGateway(t *testing.T) {
	r := slowRig(t, "chromium", "chromedriver")
	b := r.browse(try(r.Namespace("desk")).In(r))
	checkFirstUplinks(b)
	checkUnmanagedSwitchAndBackupLink(b)
	checkManyUplinks(b)
	p := checkUplinkFailover(b)
	b.expectNoErrors()
	p.source.change(func() { p.source.isSilent = true })
	p.expectText("#uplinks", "^$")
}

func TestTheMapFollowsARealFailover(t *testing.T) {
	harness.Slow(t)
	harness.Need(t, "chromium", "chromedriver")
	site := harness.NewSite(t, harness.Setup{Boxes: 3, Kind: harness.ClassicSTP})
	site.Boot()
	site.WaitUplinks()
	r := &rig{site.Rig}
	page := &mapPage{browser: r.browse(site.Boxes[1].Box)}
	page.open(metricsURL)
	page.expectText("#uplinks", `^b1 eth3 is open\s+b2 eth3 waits\s+b3 eth3 waits$`)
	page.expectCount(markOf(site.Boxes[0].ID)+" .gateway", 1)
	page.expectCount("#map .mark.switch .root", 1)
	site.Plug(false, site.Uplinks[0])
	page.expectText("#uplinks", `^b2 eth3 is open\s+b1 eth3 is down\s+b3 eth3 waits$`)
	page.expectCount(markOf(site.Boxes[1].ID)+" .gateway", 1)
	page.expectCount("#map .mark.switch", 1)
	page.expectText("#load", `eth3, uplink\t[\d.]+ k?bit/s`)
	page.expectLegible("a real failover")
	page.expectNoErrors()
}

func checkFirstUplinks(b *browser) {
	p := b.showMap(b.generate("ring:6"))
	p.expectCount("#legend li", 8)
	p.expectText("aside h2", `^Problems\nPaths$`)
	p.expectCount(markOf(p.bridge("b1").ID)+" .root", 1)

	p.source.change(p.source.plugIntoSwitch)
	p.expectText("#legend", `(?s)gateway.*ordinary switch.*open uplink.*waiting uplink.*uplink down`)
	p.expectCount("#map .line.waiting", 5)
	p.expectCount("#map .root", 1)
	p.expectCount(siteSwitchMark+" .root", 1)
	p.expectLegible("uplinks in a ring")
	p.click(markOf(p.bridge("b1").ID))
	p.expectText("#details", `(?s)^b1\s+ID \S+ · gateway\n.*Paths to b1.*up0 to switch 1`)
}

func checkUplinkFailover(b *browser) *mapPage {
	p := b.showMapWithUplinks("ring:3")
	p.expectText("#uplinks", `^b1 up0 is open\s+b2 up0 waits\s+b3 up0 waits$`)
	p.expectCount("#map .badge.waiting", 2)
	before := p.places()
	p.changeUplinks(func(t *api.Topology) {
		t.Root = p.bridge("b2").ID
		t.Uplinks[0].State = api.UplinkDown
		t.Uplinks[1].State = api.UplinkOpen
	})
	p.expectText("#uplinks", `^b2 up0 is open\s+b1 up0 is down\s+b3 up0 waits$`)
	p.expectCount(markOf(p.bridge("b2").ID)+" .gateway", 1)
	p.expectCount("#map .gateway", 1)
	p.expectUnmoved("a failover", before)
	if named := p.expectLegible("uplinks in a triangle"); named != 4 {
		p.Errorf("%d names are in view, want the bridges' and the switch's", named)
	}
	// Without colour, no two kinds of line and no two badges look alike.
	p.expect(`new Set([...document.querySelectorAll("#legend .line")].map((e) => getComputedStyle(e)).map((s) => s.strokeDasharray + s.strokeWidth)).size`, "^7$")
	p.expect(`new Set([...document.querySelectorAll("#map .badge .glyph")].map((e) => e.getAttribute("d"))).size`, "^3$")

	p.click("#map .badge.waiting")
	p.expectText("#details", `^b3 up0 – switch 1\s+Waiting uplink: it is blocked until it is needed.\s+Cost: 20000`)
	p.click(siteSwitchMark)
	p.expectText("#details", `(?s)^switch 1\s+ID 02:00:00:00:99:99 · root of the tree.*to b1 up0\s+to b2 up0\s+to b3 up0`)
	return p
}

func checkUnmanagedSwitchAndBackupLink(b *browser) {
	const name = "<img src=x>"
	p := b.showMapWithUplinks("ring:4")
	p.changeUplinks(func(t *api.Topology) {
		t.TreeRoot = t.Root
		t.Links[1].Backup = true
		t.Uplinks[1].BlockedBySwitch = true
		t.Uplinks[1].SwitchName = name
		for i, state := range []api.UplinkState{api.UplinkOpen, api.UplinkWaiting} {
			uplink := &t.Uplinks[2+i]
			uplink.State = state
			uplink.Switch = 2
			uplink.SwitchID = 0
		}
	})
	p.expectCount("#map .mark.switch", 2)
	p.expectCount(".gateway", 0)
	p.expectCount(markOf(p.bridge("b1").ID)+" .root", 1)
	p.expectCount("#map .root", 1)
	p.expectText("#legend", "backup link")
	p.preferScheme("dark")
	p.expectLegible("two switches dark")
	p.preferScheme("light")
	p.click("#map .badge.backup")
	p.expectText("#details", "It is a backup link")
	p.click("#uplinks li:nth-child(3) a")
	p.expectText("#details", `^b2 up0 – `+name+`\s+Waiting uplink: the switch blocks it`)
	p.expectCount("img", 0)
	p.press("/switch 2" + enterKey)
	p.expectText("#details", `^switch 2\s+An ordinary switch from which no spanning tree is heard`)
}

func checkManyUplinks(b *browser) {
	for recipe, more := range map[string]string{"ring:30": "24", "leaf-spine:12x4": "10"} {
		p := b.showMapWithUplinks(recipe)
		p.expectText("#uplinks", "and "+more+" more waiting$")
		p.expectCount("#uplinks li", 7)
		p.expectCount("#map .badge.open", 1)
		if named := p.expectLegible("uplinks " + recipe); named != len(p.graph.Bridges)+1 {
			p.Errorf("%s: only %d names are in view", recipe, named)
		}
	}
}
