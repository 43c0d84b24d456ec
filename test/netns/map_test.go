package netns

import (
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"bridged/internal/demo/lab"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
)

var screenshot = flag.String("screenshot", "", "save the picture of the live map to this file")

// browser is a headless Chromium in a box, driven through WebDriver.
type browser struct {
	*rig
	box *lab.Namespace
	url string
}

func drive[T any](b *browser, method, path, content string) T {
	b.Helper()
	var answer struct{ Value T }
	status, body := b.request(b.box, method, b.url+path, content)
	if status != http.StatusOK {
		b.Fatalf("%s %s: %d, %.600s", method, path, status, body)
	}
	b.OK(json.Unmarshal([]byte(body), &answer))
	return answer.Value
}

func (r *rig) browse(box *lab.Namespace) *browser {
	b := &browser{r, box, "http://127.0.0.1:9515"}
	driver := try(box.Start([]string{"HOME=" + r.Dir, "TMPDIR=" + r.Dir}, "chromedriver", "--port=9515")).In(r)
	r.Cleanup(func() { _ = syscall.Kill(-driver.PID(), syscall.SIGKILL) }) // the browser is in the driver's group
	until(r, "the driver", func() (string, bool) {
		status, body := r.request(box, http.MethodGet, b.url+"/status", "")
		return body, status == http.StatusOK
	})
	// A lab runs as root, where Chromium has no sandbox.
	b.url += "/session/" + drive[struct{ SessionID string }](b, http.MethodPost, "/session", `{"capabilities": {"alwaysMatch": {"goog:chromeOptions": {"args": [
		"--headless", "--no-sandbox", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--window-size=1200,760"]}}}}`).SessionID
	r.Cleanup(func() { driver.Signal(syscall.SIGTERM) })
	drive[struct{}](b, http.MethodPost, "/url", fmt.Sprintf(`{"url": %q}`, metricsURL))
	return b
}

// expect waits until a JavaScript expression, as text, matches a pattern.
func (b *browser) expect(expression, pattern string) {
	b.Helper()
	until(b.rig, expression+" like "+pattern, func() (string, bool) {
		text := drive[string](b, http.MethodPost, "/execute/sync", fmt.Sprintf(`{"script": %q, "args": []}`, "return String("+expression+")"))
		return text, regexp.MustCompile(pattern).MatchString(text)
	})
}

func (b *browser) expectCount(selector string, count int) {
	b.Helper()
	b.expect(fmt.Sprintf("document.querySelectorAll(%q).length", selector), "^"+strconv.Itoa(count)+"$")
}

func (b *browser) click(bridge *lab.Bridge) {
	b.Helper()
	selector := fmt.Sprintf("[data-id='%v'] rect", b.Status(bridge.Daemon).ID)
	box := drive[struct{ X, Y, Width, Height float64 }](b, http.MethodPost, "/execute/sync",
		fmt.Sprintf(`{"script": "return document.querySelector(arguments[0]).getBoundingClientRect().toJSON()", "args": [%q]}`, selector))
	drive[struct{}](b, http.MethodPost, "/actions", fmt.Sprintf(`{"actions": [{"type": "pointer", "id": "mouse", "actions": [
		{"type": "pointerMove", "x": %.0f, "y": %.0f}, {"type": "pointerDown", "button": 0}, {"type": "pointerUp", "button": 0}]}]}`, box.X+box.Width/2, box.Y+box.Height/2))
}

func TestTheMapShowsLinksLoadAndPaths(t *testing.T) {
	r := newRig(t, "chromium", "chromedriver")
	r.Launch(harness.Graph(`core -- east -- lab -- dock; core -- west -- store -- gate; east -- west; lab -- store; dock -- gate`), harness.Settings("[forwarding]\ntree_hops = \"linear\""))
	here, there := r.Bridge("dock"), r.Bridge("gate")
	defer r.Stream(here.Host, there.Host, here.Host.Probe(there.Host.Address, lab.Tag(7, 0))).Stop()
	page := r.browse(here.Box)
	page.expectCount(".bridge", 7)
	page.expectCount("path.tree", 6)
	page.expectCount("path.cross", 3)
	page.click(there)
	page.expect("byId('paths').innerText", `PCP 7\s*dock → gate\s+PCP 6\s*dock → lab → store → gate\s(?s:.*)dock → lab → east → core → west → store → gate`)
	page.expect("byId('load').innerText", `to gate\t[^\t]*\t[\d.]+ [kM]bit/s`)
	page.expect("performance.getEntriesByType('resource').every((entry) => entry.name.startsWith(location.origin))", "true")
	if *screenshot != "" {
		r.OK(os.WriteFile(*screenshot, drive[[]byte](page, http.MethodGet, "/screenshot", ""), 0o644))
	}
	r.OK(there.Daemon.Stop())
	page.expectCount(".bridge", 6)
	r.OK(here.Daemon.Stop())
	page.expect("byId('summary').innerText", "does not answer")
}

func TestANeighborsNameStaysText(t *testing.T) {
	const name = `<img src=x>&amp;"`
	r := newRig(t, "chromium", "chromedriver")
	r.Lay(topology.Mesh(2), lab.Plan{})
	for i, b := range r.Bridges {
		b.Daemon = try(b.Box.StartDaemon("", "eth*", "--name="+[]string{"plain", name}[i])).In(r)
	}
	page := r.browse(r.Bridges[0].Box)
	page.expectCount(".bridge", 2)
	page.click(r.Bridges[1])
	for _, id := range strings.Fields("map paths paths-title load") {
		page.expect("byId('"+id+"').textContent", regexp.QuoteMeta(name))
	}
	page.expectCount("img", 0)
}
