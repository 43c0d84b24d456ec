// Package plain keeps text from outside as text: it cannot steer a terminal, forge a line or fill a screen.
package plain

import (
	"bytes"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	// maxWord is more than any name or usual path takes, and wordEnds is what stays at each end of a longer word.
	maxWord  = 240
	wordEnds = 40
	// A message starts with its subject, and ends with its cause and cure.
	messageStart = 200
	messageEnd   = 500
)

// steers reports whether a character acts on the display instead of standing in it.
func steers(c rune) bool {
	return unicode.IsControl(c) || c > unicode.MaxLatin1 && unicode.In(c, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
}

// Line spells control characters, line breaks and bytes that are not UTF-8 as Go does, such as \x1b and \n.
func Line(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, steers) {
		return text
	}
	var line strings.Builder
	for text != "" {
		c, size := utf8.DecodeRuneInString(text)
		character := text[:size]
		if steers(c) || !utf8.ValidString(character) {
			character = strings.Trim(strconv.Quote(character), `"`)
		}
		line.WriteString(character)
		text = text[size:]
	}
	return line.String()
}

// Message makes one short line of an error's text, which may repeat any input.
func Message(text string) string {
	// The first cut only saves time.
	const enough = 1 << 16
	words := strings.Fields(Shorten(text, enough, enough))
	for i, word := range words {
		if len(word) > maxWord {
			words[i] = Shorten(word, wordEnds, wordEnds)
		}
	}
	return Shorten(Line(strings.Join(words, " ")), messageStart, messageEnd)
}

// Shorten puts an ellipsis in place of all but about so many bytes at the start and the end of a text.
func Shorten(text string, start, end int) string {
	const ellipsis = "…"
	if len(text) <= start+len(ellipsis)+end {
		return text
	}
	resume := len(text) - end
	for start > 0 && !utf8.RuneStart(text[start]) {
		start--
	}
	for resume < len(text) && !utf8.RuneStart(text[resume]) {
		resume++
	}
	return text[:start] + ellipsis + text[resume:]
}

// JSON escapes the characters that steer a terminal and that an encoder leaves as they are. The values stay the same.
func JSON(encoded []byte) []byte {
	isLeft := func(c rune) bool { return c >= ' ' && steers(c) }
	var escaped []byte
	for {
		at := bytes.IndexFunc(encoded, isLeft)
		if at < 0 {
			return append(escaped, encoded...)
		}
		c, size := utf8.DecodeRune(encoded[at:])
		escaped = fmt.Appendf(append(escaped, encoded[:at]...), `\u%04x`, c)
		encoded = encoded[at+size:]
	}
}

// Lines applies Line to every exported string of a document, however deep it lies. The document has no cycle.
func Lines[T any](document *T) { rewrite(reflect.ValueOf(document)) }

func rewrite(v reflect.Value) {
	switch v.Kind() {
	case reflect.String:
		v.SetString(Line(v.String()))
	case reflect.Pointer:
		rewrite(v.Elem())
	case reflect.Struct:
		for i := range v.NumField() {
			if field := v.Field(i); field.CanSet() || field.Kind() == reflect.Struct {
				rewrite(field) // an embedded struct may be unexported, and its fields not
			}
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			rewrite(v.Index(i))
		}
	case reflect.Map:
		for _, key := range v.MapKeys() {
			value := rewritten(v.MapIndex(key))
			v.SetMapIndex(key, reflect.Value{})
			v.SetMapIndex(rewritten(key), value)
		}
	default:
	}
}

// rewritten is for the parts of a map, which cannot be changed in place.
func rewritten(v reflect.Value) reflect.Value {
	changed := reflect.New(v.Type()).Elem()
	changed.Set(v)
	rewrite(changed)
	return changed
}
