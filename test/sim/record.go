package sim

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash"
	"io"
	"maps"
	"reflect"
	"slices"
	"strconv"

	"bridged/control"
	"bridged/fdb"
	"bridged/internal/alias"
	"bridged/internal/base/mono"
	"bridged/internal/forward"
)

// Record is all that can be seen of a run from outside the control planes. Two
// builds behave alike if their records are the same.
type Record struct {
	// Entries, if set, gets each entry in full.
	Entries io.Writer
	tracks  map[string]*track
}

// track is one thing that is watched, such as a link's frames.
type track struct {
	entries int
	digest  hash.Hash
}

// Summary has a line for each track, with the number of its entries and their digest.
func (r *Record) Summary() []string {
	var lines []string
	for _, name := range slices.Sorted(maps.Keys(r.tracks)) {
		t := r.tracks[name]
		lines = append(lines, fmt.Sprintf("%s %d %x", name, t.entries, t.digest.Sum(nil)[:8]))
	}
	return lines
}

// add does nothing on a nil record.
func (r *Record) add(now mono.Time, subject, aspect string, values ...any) {
	if r == nil {
		return
	}
	name := subject + " " + aspect
	if r.tracks == nil {
		r.tracks = map[string]*track{}
	}
	if r.tracks[name] == nil {
		r.tracks[name] = &track{digest: sha256.New()}
	}
	entry := strconv.AppendInt(nil, int64(now), 10)
	for _, value := range values {
		entry = spell(append(entry, ' '), reflect.ValueOf(value))
	}
	t := r.tracks[name]
	t.entries++
	t.digest.Write(entry)
	if r.Entries != nil {
		fmt.Fprintf(r.Entries, "%s %s\n", name, entry)
	}
}

func (n *network) recordEffects(b *node, effects *control.Effects) {
	if n.record == nil {
		return
	}
	if effects.Table != nil {
		n.record.add(n.now, b.name, "tables", effects.Table)
	}
	if len(effects.Data) > 0 || len(effects.Drops) > 0 {
		n.record.add(n.now, b.name, "held", effects.Data, effects.Drops)
	}
	for _, frame := range effects.Frames {
		link := b.name + "-host"
		if frame.Port != hostPort {
			link = b.ends[frame.Port].wire.name
		}
		n.record.add(n.now, link, "frames", frame.Bytes, frame.Expendable)
	}
	n.record.add(n.now, b.name, "timers", effects.Next)
}

// recordViews notes what an admin would be shown.
func (n *network) recordViews() {
	for _, b := range n.nodes {
		if n.record == nil || b.bridge == nil {
			continue
		}
		stations := b.stations.Stations()
		slices.SortFunc(stations, func(x, y fdb.Station) int { return cmp.Compare(x.Key, y.Key) })
		n.record.add(n.now, b.name, "stations", stations)
		n.record.add(n.now, b.name, "views", b.bridge.Report.Snapshot(), b.bridge.Report.Topology(), b.bridge.Report.Shortcuts())
	}
}

// spell appends a value in a form that names no type and no pointer, so that moving code changes nothing.
func spell(text []byte, v reflect.Value) []byte {
	switch v.Kind() {
	case reflect.Pointer:
		if v.IsNil() {
			return append(text, "nil"...)
		}
		if v.Type() == reflect.TypeFor[*alias.Book]() || v.Type() == reflect.TypeFor[*forward.Departures]() {
			return append(text, "book"...) // it shows in the frames and the status
		}
		return spell(text, v.Elem())
	case reflect.Struct:
		return spellEach(text, v.NumField(), v.Field)
	case reflect.Array, reflect.Slice:
		if v.Type() == reflect.TypeFor[[]byte]() {
			return hex.AppendEncode(text, v.Bytes())
		}
		return spellEach(text, v.Len(), v.Index)
	case reflect.Map:
		var pairs []string
		for key, value := range v.Seq2() {
			pair := append(spell(nil, key), ':')
			pairs = append(pairs, string(spell(pair, value)))
		}
		slices.Sort(pairs)
		return fmt.Append(text, pairs)
	default:
		return spellScalar(text, v)
	}
}

func spellEach(text []byte, count int, item func(int) reflect.Value) []byte {
	text = append(text, '[')
	for i := range count {
		text = append(spell(text, item(i)), ' ')
	}
	return append(text, ']')
}

func spellScalar(text []byte, v reflect.Value) []byte {
	switch {
	case v.CanInt():
		return strconv.AppendInt(text, v.Int(), 10)
	case v.CanUint():
		return strconv.AppendUint(text, v.Uint(), 10)
	case v.Kind() == reflect.Bool:
		return strconv.AppendBool(text, v.Bool())
	default:
		return fmt.Append(text, v)
	}
}
