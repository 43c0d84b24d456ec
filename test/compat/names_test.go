package compat

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"strings"
	"testing"

	"golang.org/x/exp/apidiff"
)

// libraries are the packages that are promised to other programs.
var libraries = []string{module + "/fdb", module + "/hlmac", module + "/turnprohibit", module + "/ecmp"}

// incompatibilities lists the changes that could break a program which imports the package.
func incompatibilities(release, today *types.Package) (messages []string) {
	for _, change := range apidiff.Changes(release, today).Changes {
		if !change.Compatible {
			messages = append(messages, change.Message)
		}
	}
	return messages
}

func TestExportedGoNames(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	release := r.load(r.release, libraries...)
	today := r.load(r.today, libraries...)
	for _, path := range libraries {
		promised := try(release.importer.Import(path)).In(r)
		if promised.Scope().Len() == 0 {
			t.Errorf("%s: found nothing in the release", path)
		}
		for _, message := range incompatibilities(promised, try(today.importer.Import(path)).In(r)) {
			t.Errorf("%s: %s", path, message)
		}
	}
}

func TestOnlyBreakingChangesOfGoNamesCount(t *testing.T) {
	t.Parallel()
	const release = "const Size = 8; type Table struct{ Age int }; func (*Table) Learn(vlan uint16) {}; func New() *Table { return nil }"
	for name, test := range map[string]struct{ old, replacement, want string }{
		"a removed function":  {"func New()", "func create()", "New: removed"},
		"a removed field":     {"Age int", "age int", "Table.Age: removed"},
		"a changed signature": {"vlan uint16", "vlan int", "(*Table).Learn: changed from func(uint16) to func(int)"},
		"a changed constant":  {"8", "9", "Size: value changed from 8 to 9"},
		"a renamed parameter": {"vlan uint16", "id uint16", ""},
		"a new field":         {"Age int", "Age, Moves int", ""},
	} {
		today := strings.Replace(release, test.old, test.replacement, 1)
		if got := strings.Join(incompatibilities(compile(t, release), compile(t, today)), "\n"); got != test.want {
			t.Errorf("%s gives %q, want %q", name, got, test.want)
		}
	}
}

func compile(t *testing.T, declarations string) *types.Package {
	t.Helper()
	positions := token.NewFileSet()
	file, err := parser.ParseFile(positions, "", "package library; "+declarations, 0)
	if err != nil {
		t.Fatal(err)
	}
	library, err := new(types.Config).Check("library", positions, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return library
}
