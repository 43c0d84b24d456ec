package topology

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"

	"bridged/internal/base/textfile"
)

// Formats names the kinds of file that are read, for help texts.
const Formats = "DOT, GraphML, GML or containerlab YAML"

var errUnknownFormat = errors.New("the format is not known; save or export the drawing as " + Formats + ", such as graph { a -- b }")

type format struct {
	looks *regexp.Regexp
	// extensions decide only if no format's looks match, so that a broken file gets its own format's error.
	extensions []string
	parse      func(text []byte) (*Graph, error)
}

// formats are tried in this order. GML and DOT both start with "graph".
var formats = []format{
	{
		looks:      regexp.MustCompile(`^[\s\pZ]*<`),
		extensions: []string{".graphml"},
		parse:      ParseGraphML,
	},
	{
		looks:      regexp.MustCompile(`^(?:[\s\pZ]|#.*\n|\w+\s+(?:"[^"]*"|[-+.\d]+))*(?i:graph)[\s\pZ]*\[`),
		extensions: []string{".gml"},
		parse:      parseGML,
	},
	{
		looks:      regexp.MustCompile(`^(?:[\s\pZ]|(?:#|//).*\n|/\*(?s:.*?)\*/)*(?i:strict|graph|digraph)\b`),
		extensions: []string{".dot", ".gv"},
		parse:      ParseDOT,
	},
	{
		looks:      regexp.MustCompile(`(?m)(?:^|[{,])\s*["']?topology["']?\s*:`),
		extensions: []string{".yml", ".yaml"},
		parse:      parseContainerlab,
	},
}

// declaredCodePage finds an XML declaration's encoding, or DOT's charset.
var declaredCodePage = regexp.MustCompile(`(?m)(?:<\?xml[^>]*\sencoding|(?:^|[{\[;,]|\bgraph\s*\[[^\]]*)\s*"?charset"?)\s*=\s*["']?([\w-]+)`)

// Load reads a file in any of the Formats.
func Load(file string) (*Graph, error) {
	content, err := textfile.ReadRaw(file)
	if err != nil {
		return nil, err
	}
	g, err := parse(content, strings.ToLower(filepath.Ext(file)))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return g, nil
}

func parse(content []byte, extension string) (*Graph, error) {
	content, err := fromDeclaredCodePage(content)
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(content)
	if err != nil {
		text = content // only to tell a drawing from a picture
	}
	chosen := slices.IndexFunc(formats, func(f format) bool { return f.looks.Match(head(text)) })
	if chosen < 0 {
		chosen = slices.IndexFunc(formats, func(f format) bool { return slices.Contains(f.extensions, extension) })
	}
	switch {
	case len(bytes.TrimSpace(text)) == 0:
		return nil, errors.New("the file is empty; a topology looks like graph { a -- b }")
	case chosen < 0:
		return nil, errUnknownFormat
	case err != nil:
		return nil, fmt.Errorf("line %w", err)
	}
	return formats[chosen].parse(text)
}

// fromDeclaredCodePage leaves UTF-8 as it is, since editors convert a file and keep its declaration.
func fromDeclaredCodePage(content []byte) ([]byte, error) {
	match := declaredCodePage.FindSubmatch(head(content))
	if match == nil || utf8.Valid(content) || bytes.HasPrefix(bytes.ToLower(match[1]), []byte("utf")) {
		return content, nil
	}
	codePage, err := htmlindex.Get(string(match[1]))
	if err != nil {
		return nil, fmt.Errorf("the encoding %q is not known; save the file as UTF-8", match[1])
	}
	return codePage.NewDecoder().Bytes(content)
}

func head(text []byte) []byte { return text[:min(len(text), headSize)] }
