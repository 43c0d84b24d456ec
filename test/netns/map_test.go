package netns

import (
	"flag"
	"fmt"
	"regexp"
	"testing"

	"bridged/internal/demo/labhost"
	"bridged/internal/frame/ether"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
	"bridged/test/lab/testbed"
)

var screenshot = flag.String("screenshot", "", "save the picture of the live map to this file")

func markOf(id ether.Addr) string { return fmt.Sprintf(".bridge[data-id='%v']", id) }

func TestTheMapShowsLinksLoadAndPaths(t *testing.T) {
	r := slowRig(t, "chromium", "chromedriver")
	r.Launch(harness.Graph(`core -- east -- lab -- dock; core -- west -- store -- gate; east -- west; lab -- store; dock -- gate`), harness.Settings("[forwarding]\ntree_hops = \"linear\""))
	here, there := r.Bridge("dock"), r.Bridge("gate")
	defer r.Stream(here.Host, there.Host, here.Host.Probe(there.Host.Address, labhost.Tag(7, 0))).Stop()
	page := r.browse(here.Box)
	page.open(metricsURL)
	page.expectCount(".bridge", 7)
	page.expectCount("#map .line.tree", 6)
	page.expectCount("#map .line.cross", 3)
	page.click(markOf(there.ID))
	page.expectText("#paths", `Priority 7\s*dock → gate\s+Priority 6\s*dock → lab → store → gate\s(?s:.*)dock → lab → east → core → west → store → gate`)
	page.expectText("#load", `to gate\t[^\t]*\t[\d.]+ [kM]bit/s`)
	page.expectText(".rate", `[\d.]+ [kM]bit/s`)
	page.expect("performance.getEntriesByType('resource').every((entry) => entry.name.startsWith(location.origin))", "true")
	page.expectNoErrors()
	if *screenshot != "" {
		page.photograph(*screenshot)
	}
	r.OK(there.Daemon.Stop())
	page.expectCount(".bridge .mark:not(.lost)", 6)
	page.expectCount(markOf(there.ID)+" .mark.lost", 1)
	page.expectCount("#map .line.lost", 2)
	page.expectText("#problems", `gate\s+Bridge lost since`)
	r.OK(here.Daemon.Stop())
	page.expectText("#silence", "does not answer")
}

func TestANeighborsNameStaysText(t *testing.T) {
	const name = `<img src=x>&amp;"`
	r := slowRig(t, "chromium", "chromedriver")
	r.Lay(topology.Mesh(2), testbed.Plan{})
	for i, b := range r.Bridges {
		b.Daemon = try(b.Box.StartDaemon("", "eth*", "--name="+[]string{"plain", name}[i])).In(r)
	}
	page := r.browse(r.Bridges[0].Box)
	page.open(metricsURL)
	page.expectCount(".bridge", 2)
	page.click(markOf(r.Status(r.Bridges[1].Daemon).ID))
	page.press("/img")
	for _, selector := range []string{".name", "#paths", "#details h2", "#load", "#results"} {
		page.expectText(selector, regexp.QuoteMeta(name))
	}
	page.expectCount("img", 0)
}
