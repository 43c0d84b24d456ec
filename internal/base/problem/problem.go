// Package problem has the error that names its cure, so that the status can show the two apart.
package problem

import (
	"errors"
	"fmt"
	"strings"
)

const separator = "; "

// Error reads "problem; cure".
type Error struct {
	Problem error
	Cure    string
}

func (e *Error) Error() string { return e.Problem.Error() + separator + e.Cure }

func (e *Error) Unwrap() error { return e.Problem }

// Uncured is a problem that still needs its cure to be an error.
type Uncured struct{ problem error }

// Errorf describes a problem as fmt.Errorf does.
func Errorf(format string, args ...any) Uncured { return Uncured{fmt.Errorf(format, args...)} }

// Cure adds what the admin should do.
func (u Uncured) Cure(format string, args ...any) error {
	return &Error{Problem: u.problem, Cure: fmt.Sprintf(format, args...)}
}

// Split parts the text of an error at the innermost Error that it wraps. What the wrappers have put before that
// belongs to the problem, and what they have put after it to the cure. Any other error has no cure.
func Split(err error) (problem, cure string) {
	text := err.Error()
	var innermost *Error
	for errors.As(err, &innermost) {
		err = innermost.Problem
	}
	if innermost == nil {
		return text, ""
	}
	// A wrapper may have shortened the text.
	before, after, isShown := strings.Cut(text, separator+innermost.Cure)
	if !isShown {
		return text, ""
	}
	return before, innermost.Cure + after
}
