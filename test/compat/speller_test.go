package compat

import (
	"fmt"
	"go/types"
	"iter"
	"maps"
	"slices"
	"strings"
)

// hidden stands for what no other program can name, and so may move or be renamed.
const hidden = "<hidden>"

// speller writes types as another program sees them: without the names of
// parameters, and by their public names even where those are aliases.
type speller struct{ public map[*types.TypeName]string }

func newSpeller(exported map[string]types.Object) speller {
	s := speller{public: map[*types.TypeName]string{}}
	for _, name := range slices.Sorted(maps.Keys(exported)) {
		_, isType := exported[name].(*types.TypeName)
		named, isNamed := types.Unalias(exported[name].Type()).(*types.Named)
		if isType && isNamed {
			s.public[named.Obj()] = name
		}
	}
	return s
}

func (s speller) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		return types.Typ[t.Kind()].Name() // byte is uint8
	case *types.Named:
		return s.named(t)
	case *types.TypeParam:
		return fmt.Sprint("T", t.Index())
	case *types.Pointer:
		return "*" + s.spell(t.Elem())
	case *types.Slice:
		return "[]" + s.spell(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), s.spell(t.Elem()))
	case *types.Map:
		return fmt.Sprintf("map[%s]%s", s.spell(t.Key()), s.spell(t.Elem()))
	case *types.Chan:
		arrows := map[types.ChanDir]string{types.SendRecv: "chan ", types.SendOnly: "chan<- ", types.RecvOnly: "<-chan "}
		return arrows[t.Dir()] + s.spell(t.Elem())
	case *types.Signature:
		return s.signature(t)
	case *types.Struct:
		return "struct{" + join(t.Fields(), func(f *types.Var) string { return s.member(f) }) + "}"
	case *types.Interface:
		if t.IsMethodSet() {
			return "interface{" + join(t.Methods(), func(m *types.Func) string { return s.member(m) }) + "}"
		}
	}
	return t.String()
}

func (s speller) named(t *types.Named) string {
	arguments := ""
	if t.TypeArgs().Len() > 0 {
		arguments = "[" + join(t.TypeArgs().Types(), s.spell) + "]"
	}
	if name, isPublic := s.public[t.Obj()]; isPublic {
		return name + arguments
	}
	declarer := t.Obj().Pkg()
	if declarer == nil {
		return t.Obj().Name()
	}
	if !isOwn(declarer.Path()) {
		return declarer.Path() + "." + t.Obj().Name() + arguments
	}
	// A program can still pass a constant for a hidden number.
	if basic, isBasic := t.Underlying().(*types.Basic); isBasic {
		return hidden + s.spell(basic)
	}
	return hidden
}

func (s speller) signature(t *types.Signature) string {
	spellType := func(v *types.Var) string { return s.spell(v.Type()) }
	parameters := join(t.Params().Variables(), spellType)
	if t.Variadic() {
		parameters += "..."
	}
	return fmt.Sprintf("func%s(%s) (%s)", s.typeParameters(t.TypeParams()), parameters, join(t.Results().Variables(), spellType))
}

func (s speller) typeParameters(list *types.TypeParamList) string {
	if list.Len() == 0 {
		return ""
	}
	return "[" + join(list.TypeParams(), func(p *types.TypeParam) string { return s.spell(p.Constraint()) }) + "]"
}

func (s speller) member(m types.Object) string {
	if !m.Exported() {
		return hidden
	}
	return m.Name() + " " + s.spell(m.Type())
}

func join[T any](items iter.Seq[T], spell func(T) string) string {
	var spelled []string
	for item := range items {
		spelled = append(spelled, spell(item))
	}
	return strings.Join(spelled, ", ")
}
