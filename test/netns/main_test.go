// Package netns tests real daemons on veth pairs, in network namespaces.
package netns

import (
	"os"
	"testing"

	"bridged/internal/planning/topology"
	"bridged/test/harness"
)

func TestMain(m *testing.M) { os.Exit(harness.Main(m)) }

// rig carries the helpers that only this package needs.
type rig struct{ *harness.Rig }

// newRig is for tests that saturate a core or judge gaps of milliseconds, and so run alone.
func newRig(t *testing.T, programs ...string) *rig {
	t.Helper()
	return &rig{harness.New(t, programs...)}
}

// sharedRig is for tests that mostly wait, and run beside each other. In a subtest the
// parent must call t.Parallel too, or the whole suite waits for it.
func sharedRig(t *testing.T, programs ...string) *rig {
	t.Helper()
	t.Parallel()
	return newRig(t, programs...)
}

// slowRig is newRig for tests that only make test-all runs.
func slowRig(t *testing.T, programs ...string) *rig {
	t.Helper()
	harness.Slow(t)
	return newRig(t, programs...)
}

func (r *rig) sample(name string) *topology.Graph {
	return try(topology.Load("../../internal/planning/topology/testdata/" + name + ".dot")).In(r)
}

func try[T any](value T, err error) harness.Result[T] { return harness.Try(value, err) }

func until[T any](r *rig, what string, look func() (T, bool)) T {
	r.Helper()
	return harness.Until(r.Rig, what, look)
}
