package compat

import (
	"bytes"
	"encoding/json"
	"path"
	"strings"
)

// anyKey stands in a path for the keys of a map, which are data and come and go.
const anyKey = ".*"

// keyReader finds the paths of the keys in JSON text, with their types.
type keyReader struct {
	*rig
	// maps holds the keys, such as ".drops", whose values are maps in the release.
	maps map[string]bool
}

func (r *rig) keyReader() keyReader {
	r.Helper()
	k := keyReader{rig: r, maps: map[string]bool{}}
	for _, d := range r.documents(r.release) {
		for name := range d.keys {
			if parent, isMap := strings.CutSuffix(name, anyKey); isMap {
				k.maps[path.Ext(parent)] = true
			}
		}
	}
	return k
}

// keys reads one document, or several in a row.
func (k keyReader) keys(text []byte) facts {
	k.Helper()
	found := facts{}
	decoder := json.NewDecoder(bytes.NewReader(text))
	for decoder.More() {
		var value any
		if err := decoder.Decode(&value); err != nil {
			k.Fatalf("%v in: %s", err, text)
		}
		k.add(found, "", value)
	}
	return found
}

func (k keyReader) add(found facts, at string, value any) {
	switch value := value.(type) {
	case map[string]any:
		found[at] = "object"
		if k.maps[path.Ext(at)] {
			return
		}
		for key, member := range value {
			k.add(found, at+"."+key, member)
		}
	case []any:
		found[at] = "array"
		for _, element := range value {
			k.add(found, at+"[]", element)
		}
	case string:
		found[at] = "string"
	case float64:
		found[at] = "number"
	case bool:
		found[at] = "boolean"
	case nil:
		// A null says nothing of the type that another element has shown.
		if _, isKnown := found[at]; !isKnown {
			found[at] = anything
		}
	}
}
