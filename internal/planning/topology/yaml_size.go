package topology

import (
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"
)

const (
	// maxKeys is the size of a mapping other than "nodes". The library compares each key with all the others.
	maxKeys = 10_000
	// maxExpanded is the number of values, with each alias counting for what it stands for.
	maxExpanded = 4 * maxParts
	// comparisonsPerValue of keys take about as long as decoding one value.
	comparisonsPerValue = 64
	// fewKeys are compared in no time.
	fewKeys = 64
)

// checkYAMLSigns comes before the parser, which keeps every value in memory. It goes by the signs that start one.
func checkYAMLSigns(text []byte) error {
	parts := 0
	for at, c := range text {
		endsWord := at+1 == len(text) || text[at+1] == ' ' || text[at+1] == '\n'
		switch {
		case c == ':' && endsWord:
			parts += 2
		case c == ',', c == '[', c == '{', (c == '-' || c == '?') && endsWord:
			parts++
		}
	}
	if parts > maxParts {
		return errManyParts
	}
	return nil
}

// yamlSizes has the expanded size of each value with an anchor.
type yamlSizes map[*yaml.Node]int

// check refuses a parsed value that would take long to decode, and returns its expanded size. path has the keys that lead to it.
func (sizes yamlSizes) check(value *yaml.Node, path []string) (size int, err error) {
	if value.Kind == yaml.AliasNode {
		return max(sizes[value.Alias], 1), nil
	}
	size = 1 + len(value.Value)/comparisonsPerValue
	if value.Kind == yaml.MappingNode {
		isNodes := slices.Equal(path, []string{"topology", "nodes"})
		if err := checkKeys(value, isNodes); err != nil {
			return 0, err
		}
		if keys := len(value.Content) / 2; !isNodes || value.Anchor != "" {
			size += keys * keys / comparisonsPerValue
		}
	}
	for i, member := range value.Content {
		inner := path
		if value.Kind == yaml.MappingNode && i%2 == 1 {
			inner = append(inner, value.Content[i-1].Value)
		}
		more, err := sizes.check(member, inner)
		if err != nil {
			return 0, err
		}
		size += more
		if size > maxExpanded {
			return 0, fmt.Errorf("line %d: with its aliases expanded, this holds more than %d values, the most that are read; use fewer", value.Line, maxExpanded)
		}
	}
	if value.Anchor != "" {
		sizes[value] = size
	}
	return size, nil
}

// checkKeys also finds a repeated key in a long mapping, where the library would write an error for every pair.
func checkKeys(mapping *yaml.Node, isNodes bool) error {
	switch keys := len(mapping.Content) / 2; {
	case keys <= fewKeys:
		return nil
	case isNodes && keys > maxNodes:
		return errManyNodes
	case !isNodes && keys > maxKeys:
		return fmt.Errorf("line %d: this mapping has more than %d keys, the most that are read; check its indentation", mapping.Line, maxKeys)
	}
	lines := map[string]int{}
	for pair := range slices.Chunk(mapping.Content, 2) {
		key := pair[0]
		if line, isKnown := lines[key.Value]; isKnown {
			return labError(fmt.Errorf("line %d: mapping key %q already defined at line %d", key.Line, key.Value, line))
		}
		lines[key.Value] = key.Line
	}
	return nil
}

// labNodes are decoded one by one, for their places in the file.
type labNodes map[string]yaml.Node

// UnmarshalYAML gives the library a long mapping in parts.
func (nodes *labNodes) UnmarshalYAML(value *yaml.Node) error {
	if value.Kind != yaml.MappingNode {
		return value.Decode(new(map[string]yaml.Node))
	}
	*nodes = labNodes{}
	for content := range slices.Chunk(value.Content, 2*fewKeys) {
		var some map[string]yaml.Node
		if err := (&yaml.Node{Kind: yaml.MappingNode, Content: content}).Decode(&some); err != nil {
			return err
		}
		for name, node := range some {
			// One that a merge key has brought gives way to one that is written out.
			if _, isKnown := (*nodes)[name]; !isKnown || isWrittenIn(content, name) {
				(*nodes)[name] = node
			}
		}
	}
	return nil
}

func isWrittenIn(content []*yaml.Node, key string) bool {
	for i := 0; i < len(content); i += 2 {
		if content[i].Value == key {
			return true
		}
	}
	return false
}
