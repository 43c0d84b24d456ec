package topology

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"bridged/internal/base/textfile"
)

const dotLetters = `A-Za-z_\x{80}-\x{10FFFF}`

var dotName = regexp.MustCompile(`^(?:[` + dotLetters + `][` + dotLetters + `\d]*|-?(?:\.\d+|\d+(?:\.\d*)?))$`)

// checkQuotes finds a word that DOT cuts into several, as it does sw-1 into sw and -1. In
// a list of attributes that makes no stray bridge, so it counts there only in a broken file.
func checkQuotes(text []byte, isBroken bool) error {
	inAttributes := false
	for piece := range dotPieces(text) {
		switch word := string(piece.text); {
		case word == "[" || word == "]":
			inAttributes = word == "["
		case piece.isWord && (isBroken || !inAttributes):
			if err := checkWord(word); err != nil {
				return fmt.Errorf("line %d: %w", textfile.LineAt(text, piece.start), err)
			}
		}
	}
	return nil
}

func checkWord(word string) error {
	name := needsQuotes(word)
	opens := strings.HasPrefix(word, "“")
	closes := strings.HasSuffix(word, "”")
	switch {
	case opens && (!closes || name != ""):
		return fmt.Errorf(`%s has curly quotes; put the name in straight quotes, "like this"`, word)
	case name != "":
		return fmt.Errorf(`DOT does not read %s as one name; put it in quotes, "%[1]s", like every name that starts with a digit or has a sign other than _`, name)
	default:
		return nil
	}
}

// plainSpaces mends text that was pasted from a web page. DOT takes a no-break space for a
// letter, so that a name with one beside it would be another bridge that looks the same.
func plainSpaces(text []byte) []byte {
	const noBreakSpace = "\u00a0"
	if !bytes.Contains(text, []byte(noBreakSpace)) {
		return text
	}
	mended := slices.Clone(text)
	for piece := range dotPieces(text) {
		if !piece.isWord {
			continue
		}
		stretch := mended[piece.start:][:len(piece.text)]
		for i := range stretch {
			stretch[i] = ' '
		}
		word := bytes.TrimLeft(piece.text, noBreakSpace)
		copy(stretch[len(stretch)-len(word):], bytes.TrimRight(word, noBreakSpace))
	}
	return mended
}

// needsQuotes returns the part of a word that does, if any.
func needsQuotes(word string) string {
	const mostParts = 3 // node:port:side
	parts := strings.Split(word, ":")
	if len(parts) > mostParts || slices.Contains(parts, "") {
		return word
	}
	for _, part := range parts {
		if !dotName.MatchString(part) {
			return part
		}
	}
	return ""
}
