package plain

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestLine(t *testing.T) {
	for text, want := range map[string]string{
		"Büro 3 – Süd \\ \"x\"":   "Büro 3 – Süd \\ \"x\"",
		"a\x1b[2J\nb\r\t\x7f":     `a\x1b[2J\nb\r\t\x7f`,
		"\u009b\u202e\u2028 \xff": `\u009b\u202e\u2028 \xff`,
	} {
		if got := Line(text); got != want {
			t.Errorf("%q gives %q", text, got)
		}
	}
}

func TestAMessageKeepsItsSubjectAndCure(t *testing.T) {
	for input, most := range map[string]int{"x": 130, "é": 130, "a b": 710, "\x1b": 400, "\n": 40} {
		got := Message("unknown key " + strings.Repeat(input, 300_000) + "; try another")
		if len(got) > most || got != Line(got) || !utf8.ValidString(got) || !strings.HasPrefix(got, "unknown key ") || !strings.HasSuffix(got, "; try another") {
			t.Errorf("%q gives %d bytes: %q", input, len(got), got)
		}
	}
}

func TestJSONKeepsItsValues(t *testing.T) {
	const text = "a\x1b\x7f\u009b\u202eé"
	encoded, _ := json.Marshal(text)
	escaped := JSON(encoded)
	var decoded string
	if err := json.Unmarshal(escaped, &decoded); err != nil || decoded != text || Line(string(escaped)) != string(escaped) {
		t.Errorf("%q gives %q, %v", escaped, decoded, err)
	}
}

func TestLinesReachesEveryString(t *testing.T) {
	type inner struct{ Name string }
	document := struct {
		inner
		List    []inner
		Map     map[string][]string
		Pointer *inner
		None    *inner
		hidden  string
	}{inner: inner{"\n"}, List: []inner{{"\n"}}, Map: map[string][]string{"\n": {"\n"}}, Pointer: &inner{"\n"}, hidden: "x"}
	Lines(&document)
	if got := fmt.Sprint(document.inner, document.List, document.Map, *document.Pointer, document.None, document.hidden); got != `{\n} [{\n}] map[\n:[\n]] {\n} <nil>x` {
		t.Errorf("got %s", got)
	}
}
