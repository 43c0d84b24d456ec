package harness

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"

	"bridged/internal/demo/lab"
	"bridged/test/lab/testbed"
)

var withoutCache = flag.Bool("without-cache", false, "keep the daemons to their packet sockets")

// Rig is a lab whose failures end the test.
type Rig struct {
	*testing.T
	*lab.Lab
	*testbed.Network
}

// New gives a test the machine to itself.
func New(t *testing.T, programs ...string) *Rig {
	t.Helper()
	if noLab != nil {
		Skip(t, "%v", noLab)
	}
	Need(t, programs...)
	l, err := lab.New(context.Background(), Binary)
	r := &Rig{T: t, Lab: l}
	r.OK(err)
	l.WithoutCache = *withoutCache
	t.Cleanup(func() {
		if t.Failed() && r.Network != nil {
			r.dump()
		}
		if err := l.Close(); err != nil {
			t.Error(err)
		}
	})
	return r
}

func (r *Rig) dump() {
	for _, b := range r.Bridges {
		if b.Daemon != nil && b.Daemon.Process != nil {
			b.Daemon.Signal(syscall.SIGCONT)
			ports, _ := b.Daemon.Command("show", "ports")
			log := b.Daemon.Output()
			r.Logf("%s:\n%s%s", b.Name, ports, log[max(0, len(log)-1500):])
		}
	}
}

// OK ends the test at an error.
func (r *Rig) OK(errs ...error) {
	r.Helper()
	if err := errors.Join(errs...); err != nil {
		r.Fatal(err)
	}
}

// Checker is a Rig, or what embeds one.
type Checker interface {
	Helper()
	OK(...error)
}

// Result lets a call with two results be checked in one expression: Try(call()).In(r).
type Result[T any] struct {
	value T
	err   error
}

// Try takes the results of a call.
func Try[T any](value T, err error) Result[T] { return Result[T]{value, err} }

// In returns the value, or ends the test.
func (x Result[T]) In(r Checker) T {
	r.Helper()
	r.OK(x.err)
	return x.value
}

// Until waits for a condition, which returns what it sees and whether that will do.
func Until[T any](r *Rig, what string, look func() (T, bool)) (last T) {
	r.Helper()
	r.OK(r.WaitUpTo(2*lab.Patience, func() error {
		var done bool
		if last, done = look(); !done {
			return fmt.Errorf("want %s, have %+v", what, last)
		}
		return nil
	}))
	return last
}

// Contains wants each of some phrases in a text, however it is spaced.
func (r *Rig) Contains(text string, wanted ...string) {
	r.Helper()
	if lacking := Lacking(text, wanted...); len(lacking) > 0 {
		r.Errorf("want %q in:\n%s", lacking, text)
	}
}

// Lacking returns those of some phrases that a text does not have, however it is spaced.
func Lacking(text string, wanted ...string) []string {
	text = strings.Join(strings.Fields(text), " ")
	return slices.DeleteFunc(slices.Clone(wanted), func(want string) bool { return strings.Contains(text, want) })
}
