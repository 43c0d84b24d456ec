package topology

import (
	"bytes"
	"iter"
	"strings"
	"unicode/utf8"
)

// dotPiece is a stretch of a DOT file: a word, a string, the sign for a link, or any other sign.
type dotPiece struct {
	text  []byte
	start int
	// isWord is set for what a person means as one name, with its port if it has one.
	isWord bool
}

// dotPieces leaves out space and comments.
func dotPieces(text []byte) iter.Seq[dotPiece] {
	return func(yield func(dotPiece) bool) {
		for at := 0; at < len(text); {
			rest := text[at:]
			if skipped := dotSpace(rest); skipped > 0 {
				at += skipped
				continue
			}
			word := dotWord(rest)
			piece := dotPiece{text: rest[:max(word, dotSign(rest))], start: at, isWord: word > 0}
			if !yield(piece) {
				return
			}
			at += len(piece.text)
		}
	}
}

// Each of these returns the length of what a text starts with, or zero. What is never closed runs to the end.

func dotSpace(text []byte) int {
	through := func(start int, end string) int {
		if at := bytes.Index(text[start:], []byte(end)); at >= 0 {
			return start + at + len(end)
		}
		return len(text)
	}
	switch {
	case text[0] <= ' ':
		return 1
	case text[0] == '#', bytes.HasPrefix(text, []byte("//")):
		return through(1, "\n")
	case bytes.HasPrefix(text, []byte("/*")):
		return through(2, "*/")
	default:
		return 0
	}
}

func dotSign(text []byte) int {
	switch {
	case text[0] == '"':
		return dotString(text)
	case text[0] == '<':
		return dotHTML(text)
	case bytes.HasPrefix(text, []byte("--")), bytes.HasPrefix(text, []byte("->")):
		return 2
	default:
		return 1
	}
}

func dotString(text []byte) int {
	for at := 1; at < len(text); at++ {
		switch text[at] {
		case '\\':
			at++
		case '"':
			return at + 1
		}
	}
	return len(text)
}

func dotHTML(text []byte) int {
	depth := 0
	for at, c := range text {
		switch c {
		case '<':
			depth++
		case '>':
			depth--
		}
		if depth == 0 {
			return at + 1
		}
	}
	return len(text)
}

// dotWord takes runs of letters, digits and dots, with one of - / @ + : :: between them.
func dotWord(text []byte) (length int) {
	at := 0
	if text[0] == '-' {
		at++
	}
	for at < len(text) && isDOTRun(text[at]) {
		for at < len(text) && isDOTRun(text[at]) {
			at++
		}
		length = at
		if bytes.HasPrefix(text[at:], []byte("::")) {
			at += 2
		} else if at < len(text) && strings.IndexByte("-/@+:", text[at]) >= 0 {
			at++
		}
	}
	return length
}

func isDOTRun(c byte) bool {
	return c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c >= '0' && c <= '9' || c == '_' || c == '.' || c >= utf8.RuneSelf
}

// checkDOTSize comes before the parser, which has no limits.
func checkDOTSize(text []byte) error {
	var parts, links, depth int
	for piece := range dotPieces(text) {
		parts++
		switch string(piece.text) {
		case "{":
			depth++
		case "}":
			depth--
		case "--", "->":
			links++
		}
		switch {
		case depth > maxDepth:
			return errTooDeep
		case links > maxEdges:
			return errManyLinks
		case parts > maxParts:
			return errManyParts
		case piece.isWord && len(piece.text) > maxText:
			return checkLength(string(piece.text))
		}
	}
	return nil
}
