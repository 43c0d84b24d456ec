package hint

import (
	"slices"
	"strings"
	"testing"

	"bridged/internal/config/tomldoc"
)

// CheckPhrases is for a test outside the package, which can import the real schema.
func CheckPhrases(t *testing.T, s Schema) {
	for table, list := range phrases {
		known := s.vocabularyIn(table)
		for _, p := range list {
			if p.key != "" && !slices.Contains(s[table].Keys, p.key) {
				t.Errorf("%s is no key", tomldoc.Qualified(table, p.key))
			}
			for word := range strings.FieldsSeq(p.words) {
				if found, _ := known.exactly(word); found.phrase != p {
					t.Errorf("%s in [%s] leads to %+v", word, table, found)
				}
			}
		}
	}
}
