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

func newRig(t *testing.T, programs ...string) *rig {
	t.Helper()
	return &rig{harness.New(t, programs...)}
}

// sharedRig is for tests that mostly wait, and run beside each other.
func sharedRig(t *testing.T, programs ...string) *rig {
	t.Helper()
	t.Parallel()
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
