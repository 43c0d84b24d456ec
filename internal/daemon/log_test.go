package daemon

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
		{unread, logBacklog + 2, "not read in time"},
		{broken, 1, "closed pipe"},
	} {
		log := NewLog(c.out, false)
		for range c.lines {
			log.Info("a line")
		}
		log.Flush()
		if notes := fmt.Sprint(log.notes()); !strings.Contains(notes, c.want) {
			t.Errorf("want %s, have %s", c.want, notes)
		}
	}
}
