package textfile

import (
	"fmt"
	"strings"
	"testing"
)

func TestDecode(t *testing.T) {
	for content, want := range map[string]string{
		"\ufeffa\r\nb\rc\x1a":       "a\nb\nc",
		"a\r\r\r\nb":                "a\nb",
		"\xff\xfea\x00\r\x00\n\x00": "a\n",
		// A stray zero is for the format's parser to judge.
		"ab\n\x00": "ab\n\x00",
	} {
		if got, err := Decode([]byte(content)); string(got) != want || err != nil {
			t.Errorf("%q gives %q and %v, want %q", content, got, err, want)
		}
	}
}

func TestOtherEncodingsAreRefusedWithTheirLine(t *testing.T) {
	for content, line := range map[string]string{"a\ncaf\xe9": "2", "a\x00b\x00": "1", "\x00a\x00b": "1", "\n\x00a\x00": "1"} {
		if _, err := Decode([]byte(content)); !strings.HasPrefix(fmt.Sprint(err), line+": this line is not UTF-8") {
			t.Errorf("%q gives %v", content, err)
		}
	}
}
