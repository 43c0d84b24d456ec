package daemon

import (
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"bridged/internal/base/plain"
)

const logBacklog = 1024

// NewLog returns a logger that never makes its caller wait, since a full pipe
// must not stop the hellos. Call flush before the process ends.
func NewLog(out io.Writer, asJSON bool) (log *slog.Logger, flush func()) {
	w := &logWriter{lines: make(chan []byte, logBacklog)}
	done := make(chan struct{})
	go func() {
		defer close(done)
		for line := <-w.lines; line != nil; line = <-w.lines {
			// The text handler has escaped everything already, and the one for JSON only what it must.
			_, _ = out.Write(plain.JSON(line)) // there is nowhere else to report a failure
			if lost := w.lost.Swap(0); lost > 0 {
				log.Warn(fmt.Sprintf("%d log lines were lost, since they were not read in time", lost))
			}
		}
	}()
	if log = slog.New(slog.NewTextHandler(w, nil)); asJSON {
		log = slog.New(slog.NewJSONHandler(w, nil))
	}
	return log, func() {
		_, _ = w.Write(nil)
		select {
		case <-done:
		case <-time.After(time.Second):
		}
	}
}

type logWriter struct {
	lines chan []byte
	lost  atomic.Uint64
}

func (w *logWriter) Write(line []byte) (int, error) {
	select {
	case w.lines <- bytes.Clone(line):
	default:
		w.lost.Add(1)
	}
	return len(line), nil
}
