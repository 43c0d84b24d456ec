package control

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

// journal logs each change of state once.
type journal struct {
	log      *slog.Logger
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

func newJournal(log *slog.Logger) journal { return journal{log: log, dueAt: mono.Never} }

// update returns when it wants to be called again.
func (j *journal) update(b *Bridge, changed bool) mono.Time {
	if changed && len(b.ports) > 0 {
		j.dueAt = min(j.dueAt, max(b.now.Add(journalDelay), j.notUntil))
	}
	if b.now >= j.dueAt {
		j.write(b)
		// Some notes come and go by time alone.
		j.dueAt, j.notUntil = b.now.Add(5*journalPause), b.now.Add(journalPause)
	}
	return j.dueAt
}

func (j *journal) write(b *Bridge) {
	if root, cost := b.tree.Root(); root != j.root {
		j.root = root
		j.log.Info("root changed", "root", root.String(), "name", b.memberName(root.Address()), "cost", cost)
	}
	ports := map[string]portLine{}
	for p := range b.eachPort {
		d := p.describe()
		ports[d.Name] = portLine{d.Kind, d.State, d.Role, d.Neighbor}
		if ports[d.Name] != j.ports[d.Name] {
			j.log.Info("port changed", "port", d.Name, "kind", d.Kind, "role", d.Role, "state", d.State, "neighbor", d.Neighbor)
		}
	}
	notes := map[api.Note]bool{}
	for _, note := range b.notes() {
		if notes[note] = true; !j.notes[note] {
			j.log.Warn(note.Problem, "cure", note.Cure)
		}
	}
	j.ports, j.notes = ports, notes
}
