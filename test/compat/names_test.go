package compat

import (
	"fmt"
	"go/types"
	"strings"
	"testing"

	"bridged/test/harness"
)

// libraries are the packages that are promised to other programs.
var libraries = []string{module + "/fdb", module + "/hlmac", module + "/turnprohibit", module + "/ecmp"}

// exported returns the names that a version's libraries declare.
func (r *rig) exported(v harness.Version) map[string]types.Object {
	r.Helper()
	p := r.load(v, libraries...)
	objects := map[string]types.Object{}
	for _, path := range libraries {
		scope := try(p.importer.Import(path)).In(r).Scope()
		for _, name := range scope.Names() {
			if object := scope.Lookup(name); object.Exported() {
				objects[strings.TrimPrefix(path, module+"/")+"."+name] = object
			}
		}
	}
	return objects
}

func nameFacts(objects map[string]types.Object) facts {
	found := facts{}
	s := newSpeller(objects)
	for name, object := range objects {
		switch object := object.(type) {
		case *types.Const:
			found[name] = fmt.Sprintf("const %s = %s", s.spell(object.Type()), object.Val().ExactString())
		case *types.Var:
			found[name] = "var " + s.spell(object.Type())
		case *types.Func:
			found[name] = s.spell(object.Type())
		case *types.TypeName:
			found.addType(s, name, types.Unalias(object.Type()))
		}
	}
	return found
}

func (f facts) addType(s speller, name string, t types.Type) {
	if types.Comparable(t) {
		f["== on "+name] = anything
	}
	if named, isNamed := t.(*types.Named); isNamed && named.TypeParams().Len() > 0 {
		f["the type parameters of "+name] = s.typeParameters(named.TypeParams())
	}
	f.addMethods(s, name, t)
	f.addMethods(s, "(*"+name+")", types.NewPointer(t))
	switch underlying := t.Underlying().(type) {
	case *types.Struct:
		f[name] = "struct"
		for _, field := range fieldNames(underlying, map[*types.Struct]bool{}) {
			// The look-up knows which of the embedded fields are promoted.
			object, _, _ := types.LookupFieldOrMethod(t, true, nil, field)
			if field, isField := object.(*types.Var); isField {
				f[name+"."+field.Name()] = s.spell(field.Type())
			}
		}
	case *types.Interface:
		f[name] = "interface"
		// One more method breaks a program that implements the interface, if any can.
		if spelled := s.spell(underlying); !strings.Contains(spelled, hidden) {
			f["what implements "+name] = spelled
		}
	default:
		f[name] = "type " + s.spell(underlying)
	}
}

func (f facts) addMethods(s speller, receiver string, t types.Type) {
	for method := range types.NewMethodSet(t).Methods() {
		if method.Obj().Exported() {
			f[receiver+"."+method.Obj().Name()] = s.spell(method.Type())
		}
	}
}

// fieldNames lists the exported fields of a struct and of those that it embeds.
func fieldNames(s *types.Struct, seen map[*types.Struct]bool) (names []string) {
	seen[s] = true
	for field := range s.Fields() {
		if field.Exported() {
			names = append(names, field.Name())
		}
		inner, isStruct := pointee(field.Type()).Underlying().(*types.Struct)
		if field.Embedded() && isStruct && !seen[inner] {
			names = append(names, fieldNames(inner, seen)...)
		}
	}
	return names
}

func pointee(t types.Type) types.Type {
	if pointer, isPointer := t.Underlying().(*types.Pointer); isPointer {
		return pointer.Elem()
	}
	return t
}

func TestExportedGoNames(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	release := r.exported(r.release)
	today := r.exported(r.today)
	// A type that has got a public name since is still a hidden one to a program of the release.
	for name := range today {
		if release[name] == nil {
			delete(today, name)
		}
	}
	r.keeps("exported Go names", nameFacts(release), nameFacts(today))
}
