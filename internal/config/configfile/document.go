package configfile

import (
	"bytes"
	"sort"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"bridged/internal/base/plain"
)

// value is a TOML value that still knows how it was spelled.
type value struct {
	kind  unstable.Kind
	text  string
	items []value
}

// entry is one key with its value.
type entry struct {
	key   string
	value value
	line  int
}

// section is the top level, a table, or one element of an array of tables.
type section struct {
	name     string
	repeated bool
	line     int
	entries  []entry
}

// lineError is a fault at a line of the file.
type lineError struct {
	line int
	err  error
}

func (e *lineError) Error() string { return plain.Message(e.err.Error()) }

func (e *lineError) Unwrap() error { return e.err }

func atLine(line int, err error) error { return &lineError{line: line, err: err} }

// document flattens TOML into sections. Decoding into structs would lose the
// line of a value that is well-formed but out of range.
type document struct {
	parser   unstable.Parser
	sections []*section
	// lineStarts are offsets. The parser would count the lines anew for every key.
	lineStarts []int
}

func readSections(text []byte) ([]*section, error) {
	if err := checkSigns(text); err != nil {
		return nil, err
	}
	sections := flatten(text)
	if err := checkSizes(sections); err != nil {
		return nil, err
	}
	return sections, toml.Unmarshal(text, &struct{}{})
}

// flatten stops at a fault of syntax, which the decoder describes better.
func flatten(text []byte) []*section {
	d := &document{}
	offset := 0
	for line := range bytes.Lines(text) {
		d.lineStarts = append(d.lineStarts, offset)
		offset += len(line)
	}
	current := d.open("", false, 1)
	d.parser.Reset(text)
	for d.parser.NextExpression() {
		node := d.parser.Expression()
		if node.Kind == unstable.KeyValue {
			d.add(current, node)
			continue
		}
		path, line := d.key(node)
		current = d.open(strings.Join(path, "."), node.Kind == unstable.ArrayTable, line)
	}
	return d.sections
}

func (d *document) open(name string, repeated bool, line int) *section {
	opened := &section{name: name, repeated: repeated, line: line}
	d.sections = append(d.sections, opened)
	return opened
}

func (d *document) key(node *unstable.Node) (path []string, line int) {
	for parts := node.Key(); parts.Next(); {
		path = append(path, string(parts.Node().Data))
		if line == 0 {
			line = sort.SearchInts(d.lineStarts, int(parts.Node().Raw.Offset)+1)
		}
	}
	return path, line
}

// add files a key, which may be dotted or hold inline tables, under its section.
func (d *document) add(within *section, pair *unstable.Node) {
	path, line := d.key(pair)
	if len(within.name) > maxKeys { // no such table exists, and each table in it would repeat its name
		return
	}
	nested := func(parts []string) string { return strings.TrimPrefix(within.name+"."+strings.Join(parts, "."), ".") }
	node := pair.Value()
	switch last := len(path) - 1; {
	case node.Kind == unstable.InlineTable:
		d.fill(d.open(nested(path), false, line), node)
	case node.Kind == unstable.Array && node.Child() != nil && node.Child().Kind == unstable.InlineTable:
		name := nested(path)
		for tables := node.Children(); tables.Next(); {
			d.fill(d.open(name, true, line), tables.Node())
		}
	case last > 0:
		only := entry{key: path[last], value: copyValue(node), line: line}
		d.open(nested(path[:last]), false, line).entries = []entry{only}
	default:
		within.entries = append(within.entries, entry{key: path[0], value: copyValue(node), line: line})
	}
}

func (d *document) fill(within *section, table *unstable.Node) {
	for pairs := table.Children(); pairs.Next(); {
		if pairs.Node().Kind == unstable.KeyValue {
			d.add(within, pairs.Node())
		}
	}
}

func copyValue(node *unstable.Node) value {
	v := value{kind: node.Kind, text: string(node.Data)}
	if node.Kind == unstable.Array {
		for items := node.Children(); items.Next(); {
			v.items = append(v.items, copyValue(items.Node()))
		}
	}
	return v
}

func textValue(text string) value { return value{kind: unstable.String, text: text} }

// readValue reads what stands after the equals sign.
func readValue(text string) (v value, isValue bool) {
	sections, err := readSections([]byte("value = " + text))
	if err != nil || len(sections) != 1 || len(sections[0].entries) != 1 {
		return value{}, false
	}
	return sections[0].entries[0].value, true
}
