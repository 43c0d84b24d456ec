// Package logging has the daemon's log, which loses lines rather than wait for its reader.
package logging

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

const (
	backlog = 1024
	// lossNoted is how long a lost line stays in the status.
	lossNoted = 5 * time.Minute
)

var errUnread = errors.New("they are not read in time")

// Log never makes its caller wait, since a full pipe must not stop the hellos.
type Log struct {
	*slog.Logger
	queue *queue
	done  chan struct{}
}

// New starts one. Call Flush before the process ends.
func New(out io.Writer, asJSON bool) *Log {
	w := &queue{lines: make(chan []byte, backlog)}
	log := &Log{Logger: slog.New(slog.NewTextHandler(w, nil)), queue: w, done: make(chan struct{})}
	if asJSON {
		log.Logger = slog.New(slog.NewJSONHandler(w, nil))
	}
	go func() {
		defer close(log.done)
		for line := <-w.lines; line != nil; line = <-w.lines {
			// The text handler has escaped everything already, and the one for JSON only what it must.
			if _, err := out.Write(plain.JSON(line)); err != nil {
				w.lastLoss.Store(&loss{at: time.Now(), cause: err})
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
	_, _ = l.queue.Write(nil)
	select {
	case <-l.done:
	case <-time.After(time.Second):
	}
}

// Notes tells of lines that were lately lost.
func (l *Log) Notes() []api.Note {
	last := l.queue.lastLoss.Load()
	if last == nil || time.Since(last.at) > lossNoted {
		return nil
	}
	return []api.Note{{
		Problem: fmt.Sprintf("lines of the log are lost: %v", last.cause),
		Cure:    "see to what reads or stores the log; bridged show events has the latest changes",
	}}
}

type loss struct {
	at    time.Time
	cause error
}

type queue struct {
	lines chan []byte
	// lost counts the lines that the log has yet to mention.
	lost     atomic.Uint64
	lastLoss atomic.Pointer[loss]
}

func (w *queue) Write(line []byte) (int, error) {
	select {
	case w.lines <- bytes.Clone(line):
	default:
		w.lost.Add(1)
		w.lastLoss.Store(&loss{at: time.Now(), cause: errUnread})
	}
	return len(line), nil
}
