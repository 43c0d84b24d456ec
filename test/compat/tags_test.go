package compat

import (
	"cmp"
	"go/ast"
	"go/types"
	"reflect"
	"slices"
	"strings"
	"testing"

	"bridged/test/harness"
)

// document is a struct with JSON tags. It has the keys that a running daemon gives only now and then.
type document struct {
	name string
	keys facts
}

// documents finds those of all packages that the binary is made of.
func (r *rig) documents(v harness.Version) (found []document) {
	r.Helper()
	p := r.load(v, "./cmd/bridged")
	for _, l := range p.own {
		files := r.parse(p, l)
		if !slices.ContainsFunc(files, hasTags) {
			continue
		}
		// The compiler's export data would lack the unexported structs.
		checker := types.Config{Importer: p.importer}
		scope := try(checker.Check(l.ImportPath, p.positions, files, nil)).In(r).Scope()
		for _, name := range scope.Names() {
			declared, isType := scope.Lookup(name).(*types.TypeName)
			if isType && isTagged(declared.Type()) {
				keys := facts{}
				keys.addShape("", declared.Type(), nil)
				found = append(found, document{name: name, keys: keys})
			}
		}
	}
	if len(found) == 0 {
		r.Fatalf("found no JSON tags in %s", v.Source)
	}
	return found
}

func hasTags(file *ast.File) bool {
	for node := range ast.Preorder(file) {
		if field, isField := node.(*ast.Field); isField && field.Tag != nil {
			return true
		}
	}
	return false
}

func isTagged(t types.Type) bool {
	s, isStruct := t.Underlying().(*types.Struct)
	for i := 0; isStruct && i < s.NumFields(); i++ {
		if reflect.StructTag(s.Tag(i)).Get("json") != "" {
			return true
		}
	}
	return false
}

// addShape records what encoding/json makes of a type. It stops at one that it is already within.
func (f facts) addShape(path string, t types.Type, within []types.Type) {
	t = types.Unalias(pointee(t))
	f[path] = jsonType(t)
	isContainer := f[path] == "object" || f[path] == "array"
	if !isContainer || slices.Contains(within, t) {
		return
	}
	within = append(within, t)
	switch t := t.Underlying().(type) {
	case *types.Struct:
		f.addFields(path, t, within)
	case *types.Map:
		f.addShape(path+anyKey, t.Elem(), within)
	case *types.Slice:
		f.addShape(path+"[]", t.Elem(), within)
	case *types.Array:
		f.addShape(path+"[]", t.Elem(), within)
	}
}

func (f facts) addFields(path string, s *types.Struct, within []types.Type) {
	for i := range s.NumFields() {
		field := s.Field(i)
		name, options, _ := strings.Cut(reflect.StructTag(s.Tag(i)).Get("json"), ",")
		if field.Embedded() && name == "" {
			f.addShape(path, field.Type(), within)
			continue
		}
		if !field.Exported() || name == "-" {
			continue
		}
		key := path + "." + cmp.Or(name, field.Name())
		f.addShape(key, field.Type(), within)
		if strings.Contains(options, "string") {
			f[key] = "string"
		}
		if !strings.Contains(options, "omit") {
			f[key+" when it is empty"] = anything
		}
	}
}

func jsonType(t types.Type) string {
	methods := types.NewMethodSet(types.NewPointer(t))
	switch {
	case methods.Lookup(nil, "MarshalText") != nil:
		return "string"
	case methods.Lookup(nil, "MarshalJSON") != nil:
		return anything
	}
	switch t := t.Underlying().(type) {
	case *types.Struct, *types.Map:
		return "object"
	case *types.Slice, *types.Array:
		return "array"
	case *types.Basic:
		return basicJSONType(t.Info())
	default:
		return anything
	}
}

func basicJSONType(info types.BasicInfo) string {
	switch {
	case info&types.IsBoolean != 0:
		return "boolean"
	case info&types.IsString != 0:
		return "string"
	case info&types.IsInteger != 0:
		return "integer"
	default:
		return "number"
	}
}

// successor picks the document that keeps most of the keys: among those of
// the same name, or among all if the struct has been renamed.
func (d document) successor(later []document) document {
	candidates := slices.DeleteFunc(slices.Clone(later), func(other document) bool { return other.name != d.name })
	if len(candidates) == 0 {
		candidates = later
	}
	return slices.MinFunc(candidates, func(a, b document) int {
		return cmp.Compare(len(d.keys.brokenBy(a.keys)), len(d.keys.brokenBy(b.keys)))
	})
}

func TestJSONTags(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	today := r.documents(r.today)
	for _, d := range r.documents(r.release) {
		r.keeps("the JSON keys of "+d.name, d.keys, d.successor(today).keys)
	}
}

func pointee(t types.Type) types.Type {
	if pointer, isPointer := t.Underlying().(*types.Pointer); isPointer {
		return pointer.Elem()
	}
	return t
}
