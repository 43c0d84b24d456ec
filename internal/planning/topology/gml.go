package topology

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"html"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"bridged/internal/base/textfile"
)

// gmlMaxDepth is how deep lists may nest. Drawings need five levels.
const gmlMaxDepth = 64

// gmlEntry is a key, in lower case, with a text or a list.
type gmlEntry struct {
	key, text string
	list      gmlList
	offset    int
}

type gmlList []gmlEntry

func (l gmlList) all(key string) (entries gmlList) {
	for _, entry := range l {
		if entry.key == key {
			entries = append(entries, entry)
		}
	}
	return entries
}

// texts keeps the first value of each key.
func (l gmlList) texts() map[string]string {
	found := map[string]string{}
	for _, entry := range l {
		found[entry.key] = cmp.Or(found[entry.key], entry.text)
	}
	return found
}

// parseGML reads the Graph Modelling Language, as the Topology Zoo, yEd, NetworkX and igraph write it.
func parseGML(text []byte) (*Graph, error) {
	scanner := gmlScanner{text: text}
	file, err := scanner.list(0)
	if errors.Is(err, errManyParts) {
		return nil, err
	}
	if err != nil {
		return nil, fmt.Errorf("line %d: this is not valid GML: %w", textfile.LineAt(text, scanner.start), err)
	}
	graphs := file.all("graph")
	if len(graphs) != 1 {
		return nil, fmt.Errorf("the file holds %d graphs; keep one", len(graphs))
	}
	graph := graphs[0].list
	var l listing
	for _, entry := range graph.all("node") {
		node := gmlNode(entry.list)
		if node.id == "" {
			return nil, fmt.Errorf("line %d: this node has no id; give each node its own", textfile.LineAt(text, entry.offset))
		}
		l.nodes = append(l.nodes, node)
	}
	isDirected := graph.texts()["directed"] == "1"
	for _, entry := range graph.all("edge") {
		values := entry.list.texts()
		if values["source"] == "" || values["target"] == "" {
			return nil, fmt.Errorf("line %d: this edge needs a source and a target", textfile.LineAt(text, entry.offset))
		}
		l.edges = append(l.edges, listedEdge{from: values["source"], to: values["target"], isDirected: isDirected, attributes: values})
	}
	return l.graph()
}

func gmlNode(entries gmlList) listedNode {
	values := entries.texts()
	node := listedNode{
		id:         values["id"],
		label:      cmp.Or(values["label"], values["name"]),
		attributes: map[string]string{"id": values["bridge_id"], "priority": values["priority"], "switch": values["switch"]},
	}
	for _, drawn := range entries.all("labelgraphics") {
		node.label = cmp.Or(node.label, drawn.list.texts()["text"])
	}
	if values["isgroup"] == "1" {
		node.notBridge = endsAtGroup
	}
	return node
}

var gmlEntity = regexp.MustCompile(`&#?\w+;`)

// gmlScanner's last token lies from start to end.
type gmlScanner struct {
	text       []byte
	start, end int
	entries    int
}

func isGMLSpace(c rune) bool { return unicode.IsSpace(c) || unicode.Is(unicode.Z, c) }

// next skips space and comments, and returns nothing at the end of the text. A string may lack its closing quote.
func (s *gmlScanner) next() string {
	rest := bytes.TrimLeftFunc(s.text[s.end:], isGMLSpace)
	for len(rest) > 0 && rest[0] == '#' {
		_, rest, _ = bytes.Cut(rest, []byte("\n"))
		rest = bytes.TrimLeftFunc(rest, isGMLSpace)
	}
	length := bytes.IndexFunc(rest, func(c rune) bool { return c == '[' || c == ']' || c == '"' || isGMLSpace(c) })
	switch {
	case length < 0:
		length = len(rest)
	case length == 0 && rest[0] == '"':
		content, _, _ := bytes.Cut(rest[1:], []byte(`"`))
		length = min(len(content)+2, len(rest))
	case length == 0:
		length = 1
	}
	s.start = len(s.text) - len(rest)
	s.end = s.start + length
	return string(rest[:length])
}

func isGMLKey(token string) bool {
	first, _ := utf8.DecodeRuneInString(token)
	return first == '_' || unicode.IsLetter(first)
}

// list reads entries up to their closing bracket, or at depth 0 to the end.
func (s *gmlScanner) list(depth int) (entries gmlList, err error) {
	if depth > gmlMaxDepth {
		return nil, fmt.Errorf("lists nest more than %d deep", gmlMaxDepth)
	}
	opened := s.start
	for {
		key := s.next()
		switch {
		case key == "" && depth == 0, key == "]" && depth > 0:
			return entries, nil
		case key == "":
			s.start = opened
			return nil, errors.New("the [ here is never closed")
		case !isGMLKey(key):
			return nil, fmt.Errorf("%.40q stands where a key such as node or label should; check the quotes and brackets before it", key)
		}
		s.entries++
		if s.entries > maxParts {
			return nil, errManyParts
		}
		entry, err := s.entry(key, depth)
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry)
	}
}

func (s *gmlScanner) entry(key string, depth int) (entry gmlEntry, err error) {
	entry = gmlEntry{key: strings.ToLower(key), offset: s.start}
	value := s.next()
	switch {
	case value == "[":
		entry.list, err = s.list(depth + 1)
	case value == "" || value == "]":
		s.start = entry.offset
		err = fmt.Errorf("%.40q has no value; text with spaces goes in quotes", key)
	case strings.Count(value, `"`) == 1:
		err = errors.New("the quote here is never closed")
	case len(value) > maxText: // an image, or else too long for any use
		entry.text = value
	default:
		entry.text = oneLine(gmlEntity.ReplaceAllStringFunc(strings.Trim(value, `"`), html.UnescapeString))
	}
	return entry, err
}
