package topology

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
)

var campusFiles = []string{"campus.dot", "campus.gml", "campus-yed.graphml", "campus.clab.yml"}

func sample(t testing.TB, name string) string {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

// opens wants a file's links, and after them what is left out.
func opens(t *testing.T, text, want string) {
	t.Helper()
	g, err := parse([]byte(text), "")
	if err != nil {
		t.Errorf("%s\ngives %v", text, err)
		return
	}
	got := spell(g)
	for _, o := range g.LeftOut {
		got += fmt.Sprintf("; %s %s: %s", o.Item, o.Name, o.Reason)
	}
	if got != want {
		t.Errorf("%s\ngives %s\n want %s", text, got, want)
	}
}

func TestEveryFormatAsPeopleSaveIt(t *testing.T) {
	want := []string{"Genève -- Zürich/2", "Zürich -- sw-1/1", "Zürich -- sw-1/1", "sw-1 -- Genève/1"}
	for _, file := range campusFiles {
		text := sample(t, file)
		windows := strings.ReplaceAll(text, "\n", "\r\n")
		for way, saved := range map[string]string{
			"as it is":          text,
			"mark":              "\ufeff" + text,
			"CRLF":              windows,
			"CR":                strings.ReplaceAll(text, "\n", "\r"),
			"UTF-16LE, mark":    encode(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), windows),
			"UTF-16BE, mark":    encode(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), text),
			"decomposed":        norm.NFD.String(text),
			"partly decomposed": strings.Replace(text, "è", "e\u0300", 1),
		} {
			g, err := parse([]byte(saved), "")
			if err != nil {
				t.Errorf("%s, %s: %v", file, way, err)
				continue
			}
			links := strings.Split(norm.NFC.String(spell(g)), ", ")
			slices.Sort(links)
			root, found := g.Find("Zu\u0308rich")
			if !slices.Equal(links, want) || !found || g.Bridges[root].Priority != 4096 || len(g.LeftOut) > 0 {
				t.Errorf("%s, %s: %+v", file, way, g)
			}
		}
	}
}

func TestNoEncodingIsGuessed(t *testing.T) {
	for _, file := range campusFiles {
		text := sample(t, file)
		for way, saved := range map[string]string{
			"UTF-16LE":     encode(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), text),
			"UTF-16BE":     encode(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), text),
			"Windows-1252": encode(t, charmap.Windows1252, text),
		} {
			if _, err := parse([]byte(saved), filepath.Ext(file)); !strings.Contains(fmt.Sprint(err), "save the file as UTF-8") {
				t.Errorf("%s, %s: %v", file, way, err)
			}
		}
	}
}

func TestDeclaredCodePages(t *testing.T) {
	const xml = `<?xml version="1.0" encoding="%s"?><graphml><graph><node id="Łódź"/><node id="b"/><edge source="Łódź" target="b"/></graph></graphml>`
	opens(t, encode(t, charmap.ISO8859_2, fmt.Sprintf(xml, "ISO-8859-2")), "Łódź -- b/1")
	opens(t, fmt.Sprintf(xml, "ISO-8859-1"), "Łódź -- b/1")
	opens(t, encode(t, traditionalchinese.Big5, `graph { graph [charset="big5"]; 台北 -- b }`), "台北 -- b/1")
	opens(t, encode(t, charmap.Windows1251, "graph {\r\n charset=cp1251\r\n Омск -- b }"), "Омск -- b/1")
	opens(t, "graph { charset=\"latin1\"; caf\xe9 -- b }", "café -- b/1")
}

func TestWhatIsLeftOut(t *testing.T) {
	opens(t, "graph { x -- y; a -- b -- c; z; b -- b [cost=0] }",
		"a -- b/1, b -- c/1; link b -- b: self_link; bridge x: not_connected; bridge y: not_connected; bridge z: not_connected; link x -- y: not_connected")
	opens(t, "graph { a -- b; c -- d }", "a -- b/1; bridge c: not_connected; bridge d: not_connected; link c -- d: not_connected")
	opens(t, sample(t, "zoo-style.graphml"), "Port Town -- None #1/2, Port Town -- None #1/5, None #1 -- None #2/2; link None #1 -- None #1: self_link")
}

func TestGML(t *testing.T) {
	const nodes = `node [id 1 label "a"] node [id 2 label "b"] node [id 3 name "c"] `
	const oneWay = `edge [source 1 target 2] edge [source 2 target 3] edge [source 2 target 1] `
	opens(t, `graph [node [id 1 label "caf&#233;"] node [id 2 label " caf&eacute;"] node [id 3 label "R&copy &amp; D"] node [id 4]
		edge [source 1 target 2] edge [source 2 target 3] edge [source 3 target 4]]`,
		"café #1 -- café #2/1, café #2 -- R&copy & D/1, R&copy & D -- 4/1")
	opens(t, "graph [directed 1 "+nodes+oneWay+"]", "a -- b/1, b -- c/1, b -- a/1")
	opens(t, "graph [directed 1 "+nodes+oneWay+"edge [source 3 target 2]]", "a -- b/1, b -- c/1; link b -- a: way_back; link c -- b: way_back")
	opens(t, "graph [directed 0 "+nodes+oneWay+"edge [source 3 target 2]]", "a -- b/1, b -- c/1, b -- a/1, c -- b/1")
	g, err := parseGML([]byte(`graph [node [id 1 bridge_id "02:00:00:00:00:09"]]`))
	if err != nil || g.Bridges[0].ID != 0x020000000009 {
		t.Errorf("got %v, %v", g, err)
	}
}

func TestGraphMLGroups(t *testing.T) {
	const file = `<graphml><graph edgedefault="%s">
		<node id="a"><data key="g"><NodeLabel>two
			lines</NodeLabel></data></node>
		<node id="site"><graph><node id="x"/><node id="y"/><node id="z"/><edge source="x" target="y"/><edge source="y" target="z"/></graph></node>
		<edge source="a" target="site"/>%s</graph></graphml>`
	opens(t, fmt.Sprintf(file, "directed", `<edge source="a" target="x"/>`), "x -- y/1, y -- z/1, two lines -- x/1; link two lines -- site: ends_at_group")
	// The release opened this one, with these names.
	opens(t, fmt.Sprintf(file, "undirected", `<hyperedge><endpoint node="a"/><endpoint node="x"/></hyperedge>`),
		"a -- site/1; node x: inside_bridge; node y: inside_bridge; node z: inside_bridge; link a -- x: many_ends")
}

func TestContainerlab(t *testing.T) {
	opens(t, `
topology:
  groups:
    clients: {kind: linux, image: tools}
  nodes:
    pc: {group: clients}
    s2: &switch {kind: linux, image: bridged}
    s1: *switch
    srl: {kind: nokia_srlinux}
    server: {group: clients, labels: {bridged.role: host}}
    spur: {group: clients, labels: {bridged.role: bridge}}
  links:
    - endpoints: [s1:eth1, s2:eth1]
    - endpoints: [pc:eth1, s2:eth2]
    - endpoints: [srl:e1-1, s2:eth3]
    - endpoints: [server:eth1, s2:eth4]
    - endpoints: [server:eth2, srl:e1-2]
    - endpoints: [spur:eth1, s2:eth5]
    - endpoints: [s2:eth6, host:lab0]
    - endpoints: [mgmt-net:lab1, s2:eth7]
    - endpoints: [s2:eth8, macvlan:eno1]
    - {type: vxlan, endpoint: {node: s2, interface: eth9}, vni: 5}
`, "s1 -- s2/1, srl -- s2/1, spur -- s2/1; link s2 -- host: leaves_lab; link mgmt-net -- s2: leaves_lab; link s2 -- macvlan: leaves_lab; "+
		"link s2 -- vxlan: leaves_lab; node pc: host; node server: host; link pc -- s2: host; link server -- s2: host; link server -- srl: host")
	opens(t, `{"topology": {"nodes": {"b": {"kind": "linux"}, "a": {"kind": "linux"}}, "links": [{"endpoints": ["a:e1", "b:e1"]}]}}`, "a -- b/1")

	g, err := parseContainerlab([]byte("topology:\n nodes:\n  z:\n  a:\n links:\n  - endpoints: [a:e, z:e]"))
	if err != nil || g.Bridges[0].Name != "z" {
		t.Errorf("the first node is not the first bridge: %v, %v", g, err)
	}
}

func TestBrokenFilesNameTheCause(t *testing.T) {
	const lab = "topology:\n  nodes:\n    a:\n"
	for _, test := range []struct{ extension, text, want string }{
		{"", " \n", "empty"},
		{".csv", "from,to\na,b", "format is not known"},
		{".png", "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "format is not known"},
		{".xml", "<mxfile><diagram/></mxfile>", "<mxfile>: the format is not known"},
		{".dot", "grpah { a -- b }", "not valid DOT"},
		{"", "graph { charset=klingon; \xe9 -- b }", `encoding "klingon"`},
		{".dot", "graph [\n node [ id 1\n]", "line 1: this is not valid GML: the [ here is never closed"},
		{"", "graph [\n node [ id 1 label \"a ] ]", "line 2: this is not valid GML: the quote"},
		{"", "graph [ node [ id ] ]", `"id" has no value`},
		{"", "graph [\n\n node [ label \"a\" ] ]", "line 3: this node has no id"},
		{"", "graph [ node [ id 1 ] node [ id 1 ] ]", "duplicate"},
		{"", "graph [ node [ id 1 ] edge [ source 1 ] ]", "needs a source and a target"},
		{"", "graph [" + strings.Repeat("a [", 100), "nest more than"},
		{".yml", "services:\n  web:", `no "nodes" under "topology"`},
		{"", lab + "  links:\n    - endpoints: [a:e1, b:e1]", `node "b" names a node that does not exist`},
		{"", lab + "  links:\n    - endpoints: [a:e1]", "line 5: a link needs two ends"},
		{"", lab + "  links: none", "line 4: this value has the wrong form"},
		{"", lab + "    a:", "already defined"},
		{"", lab + "\tb:", "line 4 is indented with a tab"},
		{"", lab + "{{- range $i := seq 1 4 }}\n    b:", "line 4 looks like a template"},
		{"", lab + "      labels: {bridged.role: router}", "use bridge or host"},
	} {
		if _, err := parse([]byte(test.text), test.extension); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%q gives %v, want %q", test.text, err, test.want)
		}
	}
}

func FuzzEveryFormat(f *testing.F) {
	for _, file := range slices.Concat(campusFiles, siteFiles) {
		f.Add([]byte(sample(f, file)))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		g, err := parse(content, "")
		if err != nil {
			return
		}
		hasSelfLink := slices.ContainsFunc(g.Links, func(l Link) bool { return l.A == l.B })
		if hasSelfLink || slices.Max(g.Components()) != 0 {
			t.Errorf("this cannot be planned: %+v", g)
		}
	})
}
