package topology

import (
	"fmt"
	"strings"
	"testing"
)

func series(format string, count int) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i)
	}
	return text.String()
}

const labStart = "topology:\n  nodes:\n"

func TestAHugeFileIsRefusedWithItsLimit(t *testing.T) {
	const mebibyte = 1 << 20
	repeat := strings.Repeat
	for name, test := range map[string]struct{ text, want string }{
		"DOT nested":        {"graph" + repeat("{", 4*mebibyte) + repeat("}", 4*mebibyte), "10000 levels"},
		"DOT chain":         {"graph{" + repeat("a--", 4*mebibyte) + "a}", "50000 links"},
		"DOT statements":    {"graph{" + repeat("a;", mebibyte) + "}", "1500000 words"},
		"DOT name":          {"graph{" + repeat("a", mebibyte) + "}", "16384 bytes"},
		"DOT quoted name":   {`graph{"` + repeat("a", mebibyte) + `"}`, "16384 bytes"},
		"DOT defaults":      {"graph{" + repeat("node[priority=0]", 100_000) + series("n%d;", MaxBridges+1) + "}", "2500 bridges"},
		"DOT merged links":  {"strict graph{subgraph s{" + series("n%d;", 300) + "}" + repeat("subgraph s{}--subgraph s{};", 10_000) + "}", "50000 links"},
		"YAML nodes":        {labStart + series("    n%d: {}\n", 200_000), "52500 nodes"},
		"YAML list":         {"topology: [" + repeat("a,", 2*mebibyte) + "]", "1500000 words"},
		"YAML keys":         {"topology:\n" + series("  k%d: 1\n", 20_000), "10000 keys"},
		"YAML repeated key": {"topology:\n" + repeat("  k: 1\n", 9000), `line 3: mapping key "k" already defined`},
		"YAML aliases":      {"x: &x {labels: {" + series("k%d: 1,", 3000) + "}}\n" + labStart + series("    n%d: *x\n", 2000), "6000000 values"},
		"GraphML nodes":     {"<graphml><graph>" + series(`<node id="%d"/>`, 200_000), "52500 nodes"},
		"GraphML elements":  {"<graphml><graph><node><data>" + repeat("<a/>", 2*mebibyte), "1500000 words"},
		"GraphML nested":    {"<graphml><graph><node><data>" + repeat("<a>", 20_000), "10000 levels"},
		"GraphML keys":      {"<graphml>" + repeat(`<key attr.name="cost"/>`, 1000) + "<graph/></graphml>", "64 keys"},
		"GML nodes":         {"graph [" + series("node [ id %d ]", 60_000) + "]", "52500 nodes"},
		"GML entries":       {"graph [" + repeat("a 1 ", 2*mebibyte) + "]", "1500000 words"},
	} {
		if _, err := parse([]byte(test.text), ""); err == nil || !strings.Contains(err.Error(), test.want) || len(err.Error()) > 200 {
			t.Errorf("%s: %.300v", name, err)
		}
	}
}

func TestALargeFileWithinTheLimitsOpens(t *testing.T) {
	var dot, lab strings.Builder
	for i := range MaxLinks {
		a, b := i%MaxBridges, (i+1+i/MaxBridges)%MaxBridges
		fmt.Fprintf(&dot, "n%d -- n%d [cost=2, color=red, label=\"{ -- [\"]; // {\n", a, b)
		fmt.Fprintf(&lab, "    - endpoints: [\"n%d:eth1\", \"n%d:eth1\"]\n", a, b)
	}
	for name, text := range map[string]string{
		"DOT":  "strict graph" + strings.Repeat("{", 1000) + dot.String() + strings.Repeat("}", 1000),
		"YAML": labStart + series("    n%d: {}\n", MaxBridges) + series("    h%d: {kind: host}\n", 20_000) + "  links:\n" + lab.String(),
	} {
		g, err := parse([]byte(text), "")
		if err != nil || len(g.Bridges) != MaxBridges || len(g.Links) != MaxLinks {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAWrittenNodeWinsOverAMergedOne(t *testing.T) {
	const written, merge = "    a: {labels: {bridged.priority: 4096}}\n", "    <<: *base\n"
	hosts := series("    h%d: {kind: host}\n", 2*fewKeys)
	for _, nodes := range []string{written + hosts + merge, merge + hosts + written} {
		g, err := parse([]byte("x: &base {a: {}, b: {}}\n"+labStart+nodes+"  links: [{endpoints: [a, b]}]\n"), "")
		if err != nil {
			t.Fatal(err)
		}
		if a, _ := g.Find("a"); len(g.Bridges) != 2 || g.Bridges[a].Priority != 4096 {
			t.Errorf("got %+v", g.Bridges)
		}
	}
}
