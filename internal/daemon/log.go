package daemon

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
	"time"

	"bridged/internal/api"
	"bridged/internal/base/plain"
)

const logBacklog = 1024

var errLogUnread = errors.New("they are not read in time")

// Log never makes its caller wait, since a full pipe must not stop the hellos.
type Log struct {
	*slog.Logger
	writer *logWriter
	done   chan struct{}
}

// NewLog starts one. Call Flush before the process ends.
func NewLog(out io.Writer, asJSON bool) *Log {
	w := &logWriter{lines: make(chan []byte, logBacklog)}
	log := &Log{Logger: slog.New(slog.NewTextHandler(w, nil)), writer: w, done: make(chan struct{})}
	if asJSON {
		log.Logger = slog.New(slog.NewJSONHandler(w, nil))
	}
	go func() {
		defer close(log.done)
		for line := <-w.lines; line != nil; line = <-w.lines {
			// The text handler has escaped everything already, and the one for JSON only what it must.
			if _, err := out.Write(plain.JSON(line)); err != nil {
				w.lastLoss.Store(&logLoss{at: time.Now(), cause: err})
			}
			if lost := w.lost.Swap(0); lost > 0 {
				log.Warn(fmt.Sprintf("%d log lines were lost, since they were not read in time", lost))
			}
		}
	}()
	return log
}

// Flush gives the reader a second for the last lines.
func (l *Log) Flush() {
	_, _ = l.writer.Write(nil)
	select {
	case <-l.done:
	case <-time.After(time.Second):
	}
}

func (l *Log) notes() []api.Note {
	loss := l.writer.lastLoss.Load()
	if loss == nil || time.Since(loss.at) > repairMemory {
		return nil
	}
	return []api.Note{{
		Problem: fmt.Sprintf("lines of the log are lost: %v", loss.cause),
		Cure:    "see to what reads or stores the log; bridged show events has the latest changes",
	}}
}

type logLoss struct {
	at    time.Time
	cause error
}

type logWriter struct {
	lines chan []byte
	// lost counts the lines that the log has yet to mention.
	lost     atomic.Uint64
	lastLoss atomic.Pointer[logLoss]
}

func (w *logWriter) Write(line []byte) (int, error) {
	select {
	case w.lines <- bytes.Clone(line):
	default:
		w.lost.Add(1)
		w.lastLoss.Store(&logLoss{at: time.Now(), cause: errLogUnread})
	}
	return len(line), nil
}
