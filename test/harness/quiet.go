package harness

import (
	"slices"
	"strings"
	"time"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/internal/frame/ether"
	"bridged/test/lab/netconf"
)

// Beat is the time between the frames of a slow stream.
const Beat = 10 * time.Millisecond

// SilentHost returns a host, still to be cabled, that sends only what a test tells it to.
func (r *Rig) SilentHost(name string) *labhost.Host {
	r.Helper()
	h := Try(labhost.New(r.Lab, name)).In(r)
	r.OK(netconf.Sysctl(h.Box, "ipv6/conf/default/disable_ipv6", "1"))
	return h
}

// SlowStream sends a probe on each Beat, whether or not any arrives.
func (r *Rig) SlowStream(from, to *labhost.Host, probe labhost.Probe) *labhost.Stream {
	r.Helper()
	return Try(from.Stream(to, probe, Beat)).In(r)
}

// Broadcasts sends one on each Beat until a number in a row have arrived.
func (r *Rig) Broadcasts(from, to *labhost.Host, count int, tags ...uint32) labhost.StreamResult {
	r.Helper()
	stream := r.SlowStream(from, to, from.Probe(ether.Broadcast, tags...))
	r.OK(stream.Flowing(count))
	return stream.Stop()
}

// NotesWith returns the notes whose problem has all of some words.
func (r *Rig) NotesWith(d *lab.Daemon, words ...string) []api.Note {
	r.Helper()
	return slices.DeleteFunc(r.Status(d).Notes, func(note api.Note) bool {
		return slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(note.Problem, word) })
	})
}

// WaitRole waits for a port's role in the spanning tree.
func (r *Rig) WaitRole(d *lab.Daemon, name, role string) {
	r.Helper()
	Until(r, name+" as "+role, func() (api.Port, bool) {
		port := r.Port(d, name)
		return port, port.Role == role
	})
}

// WaitRoot waits until every daemon that runs has one root.
func (r *Rig) WaitRoot(root *labnet.Bridge) {
	r.Helper()
	Until(r, "no bridges under another root than "+root.Name, func() (others []string, done bool) {
		for _, b := range r.Bridges {
			runs := b.Daemon != nil && !b.Daemon.Ended()
			if runs && r.Status(b.Daemon).RootID != root.ID {
				others = append(others, b.Name)
			}
		}
		return others, len(others) == 0
	})
}

// Stopwatch returns a function that logs the time since this call.
func (r *Rig) Stopwatch() (log func(event string)) {
	start := time.Now()
	return func(event string) {
		r.Helper()
		r.Logf("%s after %v", event, time.Since(start).Round(time.Millisecond))
	}
}
