// Package journal writes the bridge's log, and the events that show only by a comparison with an earlier look.
package journal

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"bridged/control/internal/report"
	"bridged/control/internal/wires"
	"bridged/internal/api"
	"bridged/internal/base/mono"
	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/history"
)

// Log lines wait for a change to settle, and come no faster than journalPause
// however a link flaps.
const (
	journalDelay = 50 * time.Millisecond
	journalPause = time.Second
	// tellPause, times the members, lies between two counts of the notes. Each is flooded, so a whole island sends ten a second.
	tellPause = 100 * time.Millisecond
)

// Journal puts each change of state into the log and the history once.
type Journal struct {
	report *report.Reporter
	log    *slog.Logger

	dueAt    mono.Time
	notUntil mono.Time
	root     wire.BridgeID
	// unnamed is the last root that was left for the next look, in the hope of its name.
	unnamed wire.BridgeID
	ports   map[string]portLine
	notes   history.Notes
	uplinks uplinkStates
	// gateway is the last that was told, and unnamedGateway as unnamed.
	gateway, unnamedGateway ether.Addr

	// ownNotes is their count at the last look, and told what the island has been told at toldAt.
	ownNotes, told int
	toldAt         mono.Time
}

type portLine struct {
	kind                   api.PortKind
	state                  api.PortState
	role, neighbor, reason string
	isGuarded              bool
}

// New returns a journal that has said nothing yet.
func New(reporter *report.Reporter, log *slog.Logger) *Journal {
	return &Journal{report: reporter, log: log, dueAt: mono.Never, toldAt: reporter.Facts.Now}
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
		j.writeMembers()
		j.writeUplinks()
		j.writeNotes()
		j.dueAt = now.Add(5 * journalPause) // some notes come and go by time alone
		j.notUntil = now.Add(journalPause)
	}
	return j.dueAt
}

// TakeNoteCount returns the number of this bridge's own notes, if the island is to be told of it now.
func (j *Journal) TakeNoteCount() (count int, isDue bool) {
	count = j.ownNotes + len(j.report.Facts.HostNotes)
	pause := tellPause * time.Duration(len(j.report.Island.Directory()))
	if count == j.told || j.report.Facts.Now < j.toldAt.Add(pause) {
		return count, false
	}
	j.told = count
	j.toldAt = j.report.Facts.Now
	return count, true
}

func (j *Journal) writeRoot() {
	r := j.report
	root, cost := r.Tree.Root()
	if root == j.root {
		return
	}
	name := r.Island.Name(root.Address())
	parent := r.Tree.Parent()
	isDaemon := parent != nil && parent.Link().Heard().Place.Epoch.Root == root.Address()
	if name == "" && isDaemon && root != j.unnamed {
		j.unnamed = root
		return
	}
	j.root = root
	j.unnamed = 0
	j.log.Info("root changed", "root", root.String(), "name", name, "cost", cost)
	r.Events.Record(api.EventRoot, fmt.Sprintf("the root is now %s (%v, priority %d)", cmp.Or(name, "another bridge"), root.Address(), root.Priority()))
}

func (j *Journal) writePorts() {
	ports := map[string]portLine{}
	for p := range j.report.Wires.Ports {
		d := j.report.DescribePort(p)
		line := portLine{kind: d.Kind, state: d.State, role: d.Role, neighbor: d.Neighbor, reason: d.Reason, isGuarded: j.report.Island.Closure(p).IsGuard()}
		ports[d.Name] = line
		if line != j.ports[d.Name] {
			j.log.Info("port changed", "port", d.Name, "kind", d.Kind, "role", d.Role, "state", d.State, "neighbor", d.Neighbor)
			j.recordPort(p, j.ports[d.Name], line)
		}
	}
	j.ports = ports
}

func (j *Journal) recordPort(p *wires.Port, before, after portLine) {
	if before.isGuarded && after.reason != before.reason {
		j.report.Events.RecordPort(p, api.EventGuard, "is no longer held closed ("+before.reason+")")
	}
	switch {
	case after.isGuarded:
		if after.reason != before.reason {
			j.report.Events.RecordPort(p, api.EventGuard, "is held closed ("+after.reason+")")
		}
	case after.kind == api.KindDown:
	case after.kind == api.KindClosed:
		j.report.Events.RecordPort(p, api.EventPort, "is closed ("+after.reason+")")
	default:
		j.report.Events.RecordPort(p, api.EventPort, fmt.Sprintf("is now: %s, %s, %s", after.kind, after.role, after.state))
	}
}

func (j *Journal) writeNotes() {
	r := j.report
	own := r.Notes.Own()
	j.ownNotes = len(own)
	for _, note := range j.notes.Update(r.Events.History(), r.Facts.TimeOfDay(), append(own, r.Notes.OfIsland()...)) {
		j.log.Warn(note.Problem, "cure", note.Cure)
	}
}

func (j *Journal) writeMembers() {
	joined, left := j.report.Roster.CallRoll()
	j.recordMembers(left, "left")
	j.recordMembers(joined, "joined")
}

func (j *Journal) recordMembers(names []string, verb string) {
	if len(names) > 0 {
		slices.Sort(names)
		j.report.Events.Record(api.EventMember, fmt.Sprintf("%s %s the island of bridges that act as one switch", api.Names(names), verb))
	}
}
