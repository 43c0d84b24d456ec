package main

import (
	"context"
	"os"
	"os/signal"
)

// signalled is the cause of a context that a signal has ended.
type signalled struct{ os.Signal }

func (s signalled) Error() string { return s.String() }

// untilSignal is signal.NotifyContext, with a cause that tells which signal it was.
func untilSignal(parent context.Context, signals ...os.Signal) (_ context.Context, release func()) {
	received := make(chan os.Signal, 1)
	signal.Notify(received, signals...)
	ctx, end := context.WithCancelCause(parent)
	go func() {
		select {
		case which := <-received:
			end(signalled{which})
		case <-ctx.Done():
		}
	}()
	return ctx, func() { end(nil) }
}
