package logging

import (
	"fmt"
	"io"
	"strings"
	"testing"
)

func TestLostLogLinesAreANote(t *testing.T) {
	reader, unread := io.Pipe()
	defer reader.Close()
	gone, broken := io.Pipe()
	_ = gone.Close()
	for _, c := range []struct {
		out   io.Writer
		lines int
		want  string
	}{
		{io.Discard, 1, "[]"},
		{unread, backlog + 2, "not read in time"},
		{broken, 1, "closed pipe"},
	} {
		log := New(c.out, false)
		for range c.lines {
			log.Info("a line")
		}
		log.Flush()
		if notes := fmt.Sprint(log.Notes()); !strings.Contains(notes, c.want) {
			t.Errorf("want %s, have %s", c.want, notes)
		}
	}
}
