package configfile

import (
	"bytes"
	"fmt"
	"strings"
)

// No valid file comes near these. They keep a wrong one from taking minutes or gigabytes.
const (
	// maxValue is the size of one value, with a byte between the items of a list.
	maxValue = 1 << 20
	// maxKeys limits the keys of a table, the parts of a dotted key, and the tables that are not repeated.
	// The TOML library compares each with all earlier ones.
	maxKeys = 256
	// maxSigns is how many lines, keys and values a file may have, going by the signs between them.
	maxSigns = 4_000_000
	// maxPortEntries is 64 for each port that a bridge can have.
	maxPortEntries = 65_536
)

var (
	errLongValue = fmt.Errorf("this key or value is longer than %d MiB, the most that is read; check the file, and write VLANs as ranges such as \"100-199\"", maxValue>>20)
	errManyKeys  = fmt.Errorf("there are more than %d keys or tables side by side, far more than exist; check that it is the right file", maxKeys)
	errManySigns = fmt.Errorf("there are more than %d lines, keys and values, the most that are read; check that it is the right file", maxSigns)
)

// checkSigns comes before the parser, which keeps all parts of a value in memory.
func checkSigns(text []byte) error {
	var inAll, inValue, valueStart int
	for at, c := range text {
		switch c {
		case '=':
			inValue = 0
			valueStart = at
		case '\n':
			if bytes.HasPrefix(text[at:], []byte("\n[")) {
				inValue = 0
			}
		case ',', '.', '[', '{':
			inValue++
		default:
			continue
		}
		inAll++
		if inValue > maxValue/2 {
			return &lineError{line: lineAt(text, valueStart), err: errLongValue}
		}
		if inAll > maxSigns {
			return &lineError{line: lineAt(text, at), err: errManySigns}
		}
	}
	return nil
}

func lineAt(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }

func (v value) size() int {
	size := len(v.text)
	for _, item := range v.items {
		size += 1 + item.size()
	}
	return size
}

func checkSizes(sections []*section) error {
	names := map[string]bool{}
	var unrepeated, ports int
	for _, s := range sections {
		names[s.name] = true
		if !s.repeated {
			unrepeated++
		}
		if s.name == "port" {
			ports++
		}
		if ports > maxPortEntries {
			return errorAt(s.line, "there are more than %d entries [[port]], the most that are read; use patterns", maxPortEntries)
		}
		if max(len(names), unrepeated, len(s.entries), strings.Count(s.name, ".")) > maxKeys {
			return &lineError{line: s.line, err: errManyKeys}
		}
		for _, e := range s.entries {
			if max(len(e.key), e.value.size()) > maxValue {
				return &lineError{line: e.line, err: errLongValue}
			}
		}
	}
	return nil
}
