package compat

import (
	"bytes"
	"encoding/json"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"path/filepath"
	"strings"

	"bridged/test/harness"
)

const module = "bridged"

// listing is what go list says of a package.
type listing struct {
	ImportPath, Dir, Export string
	GoFiles                 []string
}

// program is some of a version's packages, with all that they import.
type program struct {
	// own leaves out the packages of other modules.
	own       []listing
	positions *token.FileSet
	importer  types.Importer
}

func (r *rig) list(v harness.Version, arguments ...string) (listings []listing) {
	r.Helper()
	arguments = append([]string{"-json=ImportPath,Dir,Export,GoFiles"}, arguments...)
	decoder := json.NewDecoder(bytes.NewReader(try(v.Go("list", arguments...)).In(r)))
	for decoder.More() {
		var l listing
		r.OK(decoder.Decode(&l))
		listings = append(listings, l)
	}
	return listings
}

// load takes the types from the compiler, whose work is in the build cache.
func (r *rig) load(v harness.Version, packages ...string) program {
	r.Helper()
	p := program{positions: token.NewFileSet()}
	exports := map[string]string{}
	for _, l := range r.list(v, append([]string{"-export", "-deps"}, packages...)...) {
		exports[l.ImportPath] = l.Export
		if isOwn(l.ImportPath) {
			p.own = append(p.own, l)
		}
	}
	p.importer = importer.ForCompiler(p.positions, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	return p
}

func (r *rig) parse(p program, l listing) (files []*ast.File) {
	r.Helper()
	for _, name := range l.GoFiles {
		files = append(files, try(parser.ParseFile(p.positions, filepath.Join(l.Dir, name), nil, 0)).In(r))
	}
	return files
}

func isOwn(path string) bool { return path == module || strings.HasPrefix(path, module+"/") }
