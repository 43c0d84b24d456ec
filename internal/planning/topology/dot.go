package topology

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"math/big"
	"math/bits"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/graph/formats/dot"
	"gonum.org/v1/gonum/graph/formats/dot/ast"
)

// dotReader walks a DOT file. Defaults set by "node" and "edge" hold to the end of their braces.
type dotReader struct {
	builder
	// merged has the link between each two bridges of a strict graph, and is nil in any other.
	merged    map[[2]int]int
	subgraphs map[string]*big.Int
	// edges also counts those that are merged.
	edges int
}

// dotAttributes are those that are ours, with the last value of each.
type dotAttributes map[string]string

type dotScope struct{ node, edge dotAttributes }

var dotPosition = regexp.MustCompile(`line=(\d+), column=(\d+)|^(\d+):(\d+)`)

// ParseDOT reads an undirected Graphviz graph.
func ParseDOT(text []byte) (*Graph, error) {
	if err := checkDOTSize(text); err != nil {
		return nil, err
	}
	text = append(slices.Clip(plainSpaces(text)), '\n')
	file, err := dot.ParseBytes(text)
	if unquoted := checkQuotes(text, err != nil); unquoted != nil {
		return nil, unquoted
	}
	if err != nil {
		if at := dotPosition.FindStringSubmatch(err.Error()); at != nil {
			return nil, fmt.Errorf(`line %s, column %s: this is not valid DOT; a topology looks like graph { a -- b [cost=2] }, and names with signs or spaces go in "quotes"`, at[1]+at[3], at[2]+at[4])
		}
		if strings.Contains(err.Error(), "directed edge") {
			return nil, fmt.Errorf("%w; cables have no direction, so write -- in place of ->", err)
		}
		return nil, fmt.Errorf("this is not valid DOT: %w", err)
	}
	if len(file.Graphs) != 1 {
		return nil, fmt.Errorf("the file holds %d graphs; keep one", len(file.Graphs))
	}
	if file.Graphs[0].Directed {
		return nil, errors.New(`"digraph" is a directed graph, and cables have no direction; write "graph", and -- in place of ->`)
	}
	r := dotReader{subgraphs: map[string]*big.Int{}}
	if file.Graphs[0].Strict {
		r.merged = map[[2]int]int{}
	}
	if err := r.statements(file.Graphs[0].Stmts, dotScope{}, new(big.Int)); err != nil {
		return nil, err
	}
	return r.finish()
}

// statements adds the bridges that they mention to a set, which has a bit for each.
func (r *dotReader) statements(list []ast.Stmt, scope dotScope, mentioned *big.Int) (err error) {
	for _, statement := range list {
		switch s := statement.(type) {
		case *ast.AttrStmt:
			switch s.Kind {
			case ast.NodeKind:
				scope.node = scope.node.with(s.Attrs)
			case ast.EdgeKind:
				scope.edge = scope.edge.with(s.Attrs)
			default:
			}
		case *ast.NodeStmt:
			var bridge int
			bridge, err = r.node(s.Node, scope)
			if err == nil {
				mentioned.SetBit(mentioned, bridge, 1)
				err = r.setBridge(bridge, dotAttributes{}.with(s.Attrs))
			}
		case *ast.EdgeStmt:
			err = r.chain(s, scope, mentioned)
		case *ast.Subgraph:
			_, err = r.vertex(s, scope, mentioned)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *dotReader) node(node *ast.Node, scope dotScope) (int, error) {
	bridge, isNew, err := r.bridge(unquote(node.ID))
	if isNew {
		err = r.setBridge(bridge, scope.node)
	}
	return bridge, err
}

// vertex returns the bridges that one end of a link stands for, and adds them to those that are mentioned.
func (r *dotReader) vertex(v ast.Vertex, scope dotScope, mentioned *big.Int) (bridges *big.Int, err error) {
	bridges = new(big.Int)
	switch v := v.(type) {
	case *ast.Node:
		var bridge int
		bridge, err = r.node(v, scope)
		bridges.SetBit(bridges, bridge, 1)
	case *ast.Subgraph:
		err = r.statements(v.Stmts, scope, bridges)
		if name := unquote(v.ID); name != "" {
			if earlier := r.subgraphs[name]; earlier != nil {
				bridges.Or(bridges, earlier)
			}
			r.subgraphs[name] = bridges
		}
	}
	mentioned.Or(mentioned, bridges)
	return bridges, err
}

func members(set *big.Int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for i, word := range set.Bits() {
			for ; word != 0; word &= word - 1 {
				if !yield(i*bits.UintSize + bits.TrailingZeros(uint(word))) {
					return
				}
			}
		}
	}
}

func (r *dotReader) chain(s *ast.EdgeStmt, scope dotScope, mentioned *big.Int) error {
	attributes := scope.edge.with(s.Attrs)
	from, err := r.vertex(s.From, scope, mentioned)
	for step := s.To; step != nil && err == nil; step = step.To {
		var to *big.Int
		to, err = r.vertex(step.Vertex, scope, mentioned)
		if err == nil && to.Sign() != 0 {
			err = r.joinAll(from, to, attributes)
		}
		from = to
	}
	return err
}

func (r *dotReader) joinAll(from, to *big.Int, attributes dotAttributes) error {
	for a := range members(from) {
		for b := range members(to) {
			link, err := r.edge(a, b)
			if err == nil {
				err = r.setLink(link, attributes)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *dotReader) edge(a, b int) (int, error) {
	r.edges++
	if r.edges > maxEdges {
		return 0, errManyLinks
	}
	ends := [2]int{min(a, b), max(a, b)}
	if link, isKnown := r.merged[ends]; isKnown {
		return link, nil
	}
	link, err := r.link(a, b)
	if r.merged != nil {
		r.merged[ends] = link
	}
	return link, err
}

// with leaves the attributes as they are, since an outer scope may have them too.
func (a dotAttributes) with(more []*ast.Attr) dotAttributes {
	changed := dotAttributes{}
	maps.Copy(changed, a)
	for _, attribute := range more {
		if key := unquote(attribute.Key); isOurs(key) {
			changed[strings.ToLower(key)] = unquote(attribute.Val)
		}
	}
	return changed
}

var dotEscapes = strings.NewReplacer(`\"`, `"`, "\\\n", "", `\\`, `\`)

func unquote(id string) string {
	if len(id) >= 2 && id[0] == '"' {
		return dotEscapes.Replace(id[1 : len(id)-1])
	}
	return id
}
