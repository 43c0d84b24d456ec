// Package tomldoc reads TOML into flat sections whose keys keep their lines.
package tomldoc

import (
	"bytes"
	"fmt"
	"slices"
	"sort"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"bridged/internal/base/plain"
)

// Value is a TOML value that still knows how it was spelled.
type Value struct {
	Kind  unstable.Kind
	Text  string
	Items []Value
}

// Entry is one key with its value.
type Entry struct {
	Key   string
	Value Value
	Line  int
}

// Section is the top level, a table, or one element of an array of tables.
type Section struct {
	Name     string
	Repeated bool
	Line     int
	Entries  []Entry
}

// LineError is a fault at a line of the file.
type LineError struct {
	Line int
	err  error
}

func (e *LineError) Error() string { return plain.Message(e.err.Error()) }

func (e *LineError) Unwrap() error { return e.err }

// AtLine places an error.
func AtLine(line int, err error) error { return &LineError{Line: line, err: err} }

// document flattens TOML into sections. Decoding into structs would lose the
// line of a value that is well-formed but out of range.
type document struct {
	parser   unstable.Parser
	sections []*Section
	// lineStarts are offsets. The parser would count the lines anew for every key.
	lineStarts []int
}

// Read returns the sections in their order, the top level first.
func Read(text []byte) ([]*Section, error) {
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
func flatten(text []byte) []*Section {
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

func (d *document) open(name string, repeated bool, line int) *Section {
	opened := &Section{Name: name, Repeated: repeated, Line: line}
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
func (d *document) add(within *Section, pair *unstable.Node) {
	path, line := d.key(pair)
	if len(within.Name) > maxKeys { // no such table exists, and each table in it would repeat its name
		return
	}
	nested := func(parts []string) string { return Qualified(within.Name, strings.Join(parts, ".")) }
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
		only := Entry{Key: path[last], Value: copyValue(node), Line: line}
		d.open(nested(path[:last]), false, line).Entries = []Entry{only}
	default:
		within.Entries = append(within.Entries, Entry{Key: path[0], Value: copyValue(node), Line: line})
	}
}

func (d *document) fill(within *Section, table *unstable.Node) {
	for pairs := table.Children(); pairs.Next(); {
		if pairs.Node().Kind == unstable.KeyValue {
			d.add(within, pairs.Node())
		}
	}
}

func copyValue(node *unstable.Node) Value {
	v := Value{Kind: node.Kind, Text: string(node.Data)}
	if node.Kind == unstable.Array {
		for items := node.Children(); items.Next(); {
			v.Items = append(v.Items, copyValue(items.Node()))
		}
	}
	return v
}

// Text returns a value as if it stood in quotes.
func Text(text string) Value { return Value{Kind: unstable.String, Text: text} }

// ReadValue reads what stands after the equals sign.
func ReadValue(text string) (v Value, isValue bool) {
	sections, err := Read([]byte("value = " + text))
	if err != nil || len(sections) != 1 || len(sections[0].Entries) != 1 {
		return Value{}, false
	}
	return sections[0].Entries[0].Value, true
}

func (v Value) String() string {
	switch v.Kind {
	case unstable.String:
		return strconv.Quote(v.Text)
	case unstable.Array:
		return fmt.Sprintf("a list of %d", len(v.Items))
	case unstable.InlineTable:
		return "a table"
	default:
		return v.Text
	}
}

// IsText reports whether the value stood in quotes.
func (v Value) IsText() bool { return v.Kind == unstable.String }

// List lets a lone value stand for a list of one.
func (v Value) List() []Value {
	if v.Kind == unstable.Array {
		return v.Items
	}
	return []Value{v}
}

// Find returns the entry of a key, or nil.
func (s *Section) Find(key string) *Entry {
	if i := slices.IndexFunc(s.Entries, func(e Entry) bool { return e.Key == key }); i >= 0 {
		return &s.Entries[i]
	}
	return nil
}

// Qualified names a key with its table, as in fdb.capacity.
func Qualified(table, key string) string { return strings.TrimPrefix(table+"."+key, ".") }
