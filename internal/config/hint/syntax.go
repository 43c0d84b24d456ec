package hint

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/pelletier/go-toml/v2"

	"bridged/internal/base/problem"
	"bridged/internal/config"
	"bridged/internal/config/tomldoc"
)

const (
	anyQuote = "\"'`“”„‘’«»"
	// maxCommandWords is the length of "switchport trunk allowed vlan".
	maxCommandWords = 4
	// maxExplained is more than a line with every VLAN takes.
	maxExplained = 64 << 10
)

var (
	headingLine     = regexp.MustCompile(`^\s*\[+\s*([^\]]*?)\s*\]`)
	foreignComment  = regexp.MustCompile(`^(;|//|/\*|!|--\s)`)
	trailingComment = regexp.MustCompile(`\s(;\s*\S|//)`)
	bareKey         = regexp.MustCompile(`^[\w.-]+$`)
	openedList      = regexp.MustCompile(`^[^#]*=\s*\[[^\]]*$`)
)

var errComment = errors.New("a comment starts with #")

// ExplainSyntax says how to write a line that is not TOML, or else what the parser has against it.
func (s Schema) ExplainSyntax(text []byte, err error) error {
	decode, isSyntax := errors.AsType[*toml.DecodeError](err)
	if !isSyntax {
		return err
	}
	line, _ := decode.Position()
	lines := strings.Split(string(text), "\n")
	fault := faultyLine{
		Schema:    s,
		text:      strings.TrimSpace(lines[line-1]),
		before:    lines[:line-1],
		complaint: strings.TrimPrefix(decode.Error(), "toml: "),
	}
	if strings.Contains(lines[line-1], "\u00a0") { // the parser names only its first byte
		return tomldoc.AtLine(line, problem.Errorf("%.80q is not valid TOML: it has a no-break space", fault.text).Cure("type an ordinary one"))
	}
	return tomldoc.AtLine(line, fmt.Errorf("%.80q is not valid TOML: %w", fault.text, fault.explain()))
}

type faultyLine struct {
	Schema
	text   string
	before []string
	// complaint is the parser's.
	complaint string
}

func (f faultyLine) explain() error {
	code, _, _ := strings.Cut(f.text, "#")
	key, typed, assigns := strings.Cut(f.text, "=")
	switch opened := f.startOfOpenList(); {
	case len(f.text) > maxExplained:
		return errors.New(f.complaint)
	case strings.Contains(f.complaint, "already"):
		return f.cured(f.repetitionCure())
	case foreignComment.MatchString(f.text):
		return errComment
	case opened > 0:
		return fmt.Errorf("the list that starts in line %d needs commas between its items, quotes round text and ranges, and ] at its end", opened)
	case strings.HasPrefix(code, "["):
		return f.cured("a heading stands alone in its line, like [fdb] or [[port]]")
	case code == "":
		return errors.New(f.complaint)
	case !assigns || !strings.Contains(code, "="):
		return f.explainCommand(code)
	case !bareKey.MatchString(strings.TrimSpace(key)):
		return f.explainCommand(key)
	default:
		return f.explainValue(strings.TrimSpace(key), typed)
	}
}

// cured adds a cure to the parser's complaint.
func (f faultyLine) cured(cure string) error {
	return problem.Errorf("%s", f.complaint).Cure("%s", cure)
}

func (f faultyLine) table() string {
	for _, line := range slices.Backward(f.before) {
		if !mayOpen(line) {
			continue
		}
		if parts := headingLine.FindStringSubmatch(line); parts != nil {
			return parts[1]
		}
	}
	return ""
}

// mayOpen saves the time of a search in a line that starts no table and no list.
func mayOpen(line string) bool { return len(line) <= maxExplained && strings.Contains(line, "[") }

// startOfOpenList is the line of a list that has not ended, or 0.
func (f faultyLine) startOfOpenList() int {
	for i, line := range slices.Backward(f.before) {
		code, _, _ := strings.Cut(line, "#")
		if mayOpen(code) && openedList.MatchString(code) {
			return i + 1
		}
		if strings.Contains(code, "]") {
			break
		}
	}
	return 0
}

func (f faultyLine) repetitionCure() string {
	parts := headingLine.FindStringSubmatch(f.text)
	switch {
	case parts != nil && f.Schema[parts[1]].IsRepeated:
		return fmt.Sprintf("write %s above each entry", f.heading(parts[1]))
	case parts != nil:
		return "put its keys under one heading"
	case f.Schema[f.table()].IsRepeated:
		return fmt.Sprintf("keep one, or start a further entry with %s", f.heading(f.table()))
	default:
		return "keep one"
	}
}

// explainCommand is for a line from a switch's console, from YAML or from /etc/network/interfaces.
func (f faultyLine) explainCommand(command string) error {
	const form = "a setting is written KEY = VALUE"
	words := strings.Fields(command)
	known := f.vocabularyIn(f.table())
	for count := min(len(words), maxCommandWords); count > 0; count-- {
		if found, isKnown := known.exactly(strings.Join(words[:count], "")); isKnown {
			return problem.Errorf(form).Cure("%s", f.hint(found, f.table()))
		}
	}
	return fmt.Errorf("%s, and %w", form, errComment)
}

// explainValue offers a spelling only if the key would take it.
func (f faultyLine) explainValue(key, typed string) error {
	table := f.table()
	name := key
	if outer, inner, isDotted := strings.Cut(key, "."); isDotted && table == "" {
		table, name = outer, inner
	}
	typed, _, _ = strings.Cut(typed, " #")
	typed = strings.TrimSpace(typed)
	switch {
	case f.Schema[table].Keys == nil:
		return problem.Errorf("it stands in the unknown table %q", table).Cure("%s", f.SuggestTable(table))
	case strings.Contains(typed, "{"):
		return f.cured("text, addresses, rates and times go in straight double quotes")
	case !slices.Contains(f.Schema[table].Keys, name):
		return problem.Errorf("its value is misspelled, and its key unknown").Cure("%s", f.SuggestKey(table, name))
	case typed == "" || typed[0] == '#':
		return problem.Errorf("it has no value").Cure("give one, or take the line out")
	case trailingComment.MatchString(typed):
		return errComment
	case strings.Contains(typed, `\`):
		return f.cured("text with a backslash goes in single quotes")
	case table == "port" && name == "name" && config.IsList(unquote(typed)):
		return errors.New(OnePortEntry)
	}
	var refusal error
	for _, spelled := range respellings(typed) {
		v, isValue := tomldoc.ReadValue(spelled)
		if !isValue {
			continue
		}
		refusal = f.Schema[table].Try(name, v)
		if refusal == nil {
			return fmt.Errorf("write %s = %s", key, spelled)
		}
	}
	if refusal == nil {
		return errors.New(f.complaint)
	}
	return fmt.Errorf("text goes in straight double quotes, and %w", refusal)
}

func unquote(typed string) string { return strings.Trim(typed, anyQuote+" ") }

// respellings lists in TOML what a value may have been meant as, the likeliest first.
func respellings(typed string) (spellings []string) {
	typed = strings.TrimRight(typed, ",; ")
	if truth, isTruth := Truths[strings.ToLower(unquote(typed))]; isTruth {
		spellings = append(spellings, strconv.FormatBool(truth))
	}
	isSeparator := func(c rune) bool { return c == ',' || c == ';' || unicode.IsSpace(c) }
	var items []string
	for _, item := range strings.FieldsFunc(strings.Trim(typed, "[]()"), isSeparator) {
		items = append(items, respell(item))
	}
	list := "[" + strings.Join(items, ", ") + "]"
	if len(items) > 1 || strings.HasPrefix(typed, "[") {
		spellings = append(spellings, list)
	}
	if strings.HasPrefix(typed, "[") {
		return spellings
	}
	return append(spellings, respell(typed), strconv.Quote(unquote(typed)))
}

func respell(item string) string {
	if number, err := strconv.Atoi(unquote(item)); err == nil {
		return strconv.Itoa(number)
	}
	return strconv.Quote(unquote(item))
}
