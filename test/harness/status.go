package harness

import (
	"fmt"
	"slices"
	"strings"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/demo/lab"
)

// Port is one row of "show ports".
func (r *Rig) Port(d *lab.Daemon, name string) api.Port {
	r.Helper()
	return Try(d.Port(name)).In(r)
}

// Status is "show status".
func (r *Rig) Status(d *lab.Daemon) api.Status {
	r.Helper()
	return Try(d.Status()).In(r)
}

// WaitPort waits for a kind, and for a state unless that is empty.
func (r *Rig) WaitPort(d *lab.Daemon, name string, kind api.PortKind, state api.PortState) {
	r.Helper()
	Until(r, fmt.Sprintf("%s %s and %s", name, kind, state), func() (api.Port, bool) {
		port, _ := d.Port(name)
		return port, port.Kind == kind && (state == "" || port.State == state)
	})
}

// WaitNote waits for a note with some words in its problem or cure.
func (r *Rig) WaitNote(d *lab.Daemon, words string) {
	r.Helper()
	Until(r, "a note with "+words, func() ([]api.Note, bool) {
		notes := r.Status(d).Notes
		return notes, slices.ContainsFunc(notes, func(n api.Note) bool { return strings.Contains(n.Problem+" "+n.Cure, words) })
	})
}

// WaitDrops waits for a drop counter.
func (r *Rig) WaitDrops(d *lab.Daemon, port, reason string, least uint64) {
	r.Helper()
	Until(r, fmt.Sprintf("%d drops for %s", least, reason), func() (map[string]uint64, bool) {
		drops := r.Port(d, port).Drops
		return drops, drops[reason] >= least
	})
}

// WaitPorts waits for a sorted list such as "eth1/1500 host/9000".
func (r *Rig) WaitPorts(d *lab.Daemon, want string) {
	r.Helper()
	Until(r, want, func() (string, bool) {
		var got []string
		for _, port := range Try(lab.Ask(d, rpc.GetPorts)).In(r).Ports {
			got = append(got, fmt.Sprint(port.Name, "/", port.MTU))
		}
		slices.Sort(got)
		return strings.Join(got, " "), strings.Join(got, " ") == want
	})
}

// WaitHealthy waits until the status has no notes.
func (r *Rig) WaitHealthy(d *lab.Daemon) {
	r.Helper()
	Until(r, "no notes", func() ([]api.Note, bool) {
		notes := r.Status(d).Notes
		return notes, len(notes) == 0
	})
}
