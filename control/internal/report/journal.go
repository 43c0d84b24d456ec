package report

import (
	"log/slog"
	"time"

	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
)

// Log lines wait for a change to settle, and come no faster than journalPause
// however a link flaps.
const (
	journalDelay = 50 * time.Millisecond
	journalPause = time.Second
)

// Journal logs each change of state once.
type Journal struct {
	report *Part
	log    *slog.Logger

	dueAt    mono.Time
	notUntil mono.Time
	root     wire.BridgeID
	ports    map[string]portLine
	notes    map[api.Note]bool
}

type portLine struct {
	kind           api.PortKind
	state          api.PortState
	role, neighbor string
}

// NewJournal returns a journal that has said nothing yet.
func NewJournal(report *Part, log *slog.Logger) *Journal {
	return &Journal{report: report, log: log, dueAt: mono.Never}
}

// Update takes whether the bridge may have changed, and returns when it wants to be called again.
func (j *Journal) Update(changed bool) mono.Time {
	now := j.report.Facts.Now
	if changed && j.report.Wires.IDs() > 0 {
		j.dueAt = min(j.dueAt, max(now.Add(journalDelay), j.notUntil))
	}
	if now >= j.dueAt {
		j.writeRoot()
		j.writePorts()
		j.writeNotes()
		j.dueAt = now.Add(5 * journalPause) // some notes come and go by time alone
		j.notUntil = now.Add(journalPause)
	}
	return j.dueAt
}

func (j *Journal) writeRoot() {
	if root, cost := j.report.Tree.Root(); root != j.root {
		j.root = root
		j.log.Info("root changed", "root", root.String(), "name", j.report.Island.Name(root.Address()), "cost", cost)
	}
}

func (j *Journal) writePorts() {
	ports := map[string]portLine{}
	for p := range j.report.Wires.Ports {
		d := j.report.describePort(p)
		ports[d.Name] = portLine{kind: d.Kind, state: d.State, role: d.Role, neighbor: d.Neighbor}
		if ports[d.Name] != j.ports[d.Name] {
			j.log.Info("port changed", "port", d.Name, "kind", d.Kind, "role", d.Role, "state", d.State, "neighbor", d.Neighbor)
		}
	}
	j.ports = ports
}

func (j *Journal) writeNotes() {
	notes := map[api.Note]bool{}
	for _, note := range j.report.notes() {
		notes[note] = true
		if !j.notes[note] {
			j.log.Warn(note.Problem, "cure", note.Cure)
		}
	}
	j.notes = notes
}
