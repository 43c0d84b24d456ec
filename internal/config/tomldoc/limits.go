package tomldoc

import (
	"bytes"
	"strings"

	"bridged/internal/base/problem"
	"bridged/internal/base/textfile"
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
	errLongValue = problem.Errorf("this key or value is longer than %d MiB, the most that is read", maxValue>>20).Cure("check the file, and write VLANs as ranges such as \"100-199\"")
	errManyKeys  = problem.Errorf("there are more than %d keys or tables side by side, far more than exist", maxKeys).Cure("check that it is the right file")
	errManySigns = problem.Errorf("there are more than %d lines, keys and values, the most that are read", maxSigns).Cure("check that it is the right file")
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
			return AtLine(textfile.LineAt(text, valueStart), errLongValue)
		}
		if inAll > maxSigns {
			return AtLine(textfile.LineAt(text, at), errManySigns)
		}
	}
	return nil
}

func (v Value) size() int {
	size := len(v.Text)
	for _, item := range v.Items {
		size += 1 + item.size()
	}
	return size
}

func checkSizes(sections []*Section) error {
	names := map[string]bool{}
	var unrepeated, ports int
	for _, s := range sections {
		names[s.Name] = true
		if !s.Repeated {
			unrepeated++
		}
		if s.Name == "port" {
			ports++
		}
		if ports > maxPortEntries {
			return AtLine(s.Line, problem.Errorf("there are more than %d entries [[port]], the most that are read", maxPortEntries).Cure("use patterns"))
		}
		if max(len(names), unrepeated, len(s.Entries), strings.Count(s.Name, ".")) > maxKeys {
			return AtLine(s.Line, errManyKeys)
		}
		for _, e := range s.Entries {
			if max(len(e.Key), e.Value.size()) > maxValue {
				return AtLine(e.Line, errLongValue)
			}
		}
	}
	return nil
}
