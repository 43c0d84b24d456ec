package problem

import (
	"errors"
	"fmt"
	"io/fs"
	"testing"
)

// reworded wraps an error without repeating its text.
type reworded struct{ error }

func (reworded) Error() string   { return "other words" }
func (r reworded) Unwrap() error { return r.error }

func TestSplit(t *testing.T) {
	inner := Errorf("%s is gone", "a; b").Cure("bring %d back", 1)
	for _, c := range []struct {
		err           error
		problem, cure string
	}{
		{inner, "a; b is gone", "bring 1 back"},
		{errors.New("a; b"), "a; b", ""},
		{fmt.Errorf("eth1: %w, or wait", inner), "eth1: a; b is gone", "bring 1 back, or wait"},
		{Errorf("eth1: %w", inner).Cure("then reload"), "eth1: a; b is gone", "bring 1 back; then reload"},
		{errors.Join(errors.New("first"), inner), "first\na; b is gone", "bring 1 back"},
		{reworded{inner}, "other words", ""},
	} {
		if problem, cure := Split(c.err); problem != c.problem || cure != c.cure {
			t.Errorf("%q gives %q and %q", c.err, problem, cure)
		}
	}
}

func TestItIsAnOrdinaryError(t *testing.T) {
	err := Errorf("cannot read x: %w", fs.ErrNotExist).Cure("check the path")
	if !errors.Is(err, fs.ErrNotExist) || err.Error() != "cannot read x: file does not exist; check the path" {
		t.Error(err)
	}
}
