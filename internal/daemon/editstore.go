package daemon

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"

	"bridged/internal/api"
	"bridged/internal/base/plain"
	"bridged/internal/config"
	"bridged/internal/config/configfile"
	"bridged/internal/host/netdev"
	"bridged/internal/host/runfile"
)

const (
	editsVersion = 1
	// maxMarks limits the names of commands that could not be stored, each of which takes an inode.
	maxMarks = 1024
	// maxMarkedName leaves room in a file's name.
	maxMarkedName = 32
)

// edits are what the port commands have changed. Daemon.changing guards them, and Daemon.mu the loss.
type edits struct {
	list configfile.Edits
	file runfile.Keeper[configfile.Edits]
	// marks counts those made since the file was last written.
	marks int
	// loss is why some of the last daemon's could not be read, until a reload.
	loss error
}

func editsFile(socket string) runfile.File[configfile.Edits] {
	return runfile.File[configfile.Edits]{Path: socket + ".ports", Version: editsVersion}
}

// recall takes all that is sound of the last daemon's edits. A file that
// cannot be read must not keep the box off its network, nor let a guest out.
func (e *edits) recall(socket string, ports []portMemory) {
	e.file.File = editsFile(socket)
	path := e.file.File.Path
	entries, readErr := runfile.File[[]json.RawMessage]{Path: path, Version: editsVersion}.Read()
	if damaged := (*runfile.DamagedError)(nil); errors.As(readErr, &damaged) {
		entries = configfile.SplitEdits(damaged.Text)
	}
	list, lacksNames, fault := configfile.ReadEdits(entries)
	if readErr != nil || lacksNames {
		list = losingAny(list, ports)
	}
	var unsaved []string
	for _, mark := range e.file.File.Marks() {
		name, verb, madeGuest := strings.Cut(mark, " ")
		if madeGuest {
			list = list.LosingLatest(configfile.Verb(verb), name)
		} else {
			list = list.Losing(name)
		}
		unsaved = append(unsaved, name)
	}
	slices.Sort(unsaved)
	unsaved = slices.Compact(unsaved)
	e.list = list
	switch {
	case readErr != nil:
		e.loss = readErr
	case fault != nil:
		e.loss = fmt.Errorf("%s: %w", path, fault)
	case len(unsaved) > 0:
		e.loss = fmt.Errorf("the last daemon could not store those for %s", api.Names(unsaved))
	}
}

// losingAny narrows a loss of unknown names by what the state file knows of the ports.
func losingAny(list configfile.Edits, ports []portMemory) configfile.Edits {
	list = list.Losing(configfile.AnyName)
	for _, known := range ports {
		switch {
		case config.CheckPattern(known.Name) != nil || config.IsPattern(known.Name):
		case known.VLANsFromFile:
			list = list.Sparing(known.Name)
		case known.GuestBy == configfile.Add || known.GuestBy == configfile.Set:
			list = list.LosingGuest(known.GuestBy, known.Name)
		}
	}
	return list
}

// provenance is what a port owes to the commands. The state file keeps it, in case theirs is damaged.
type provenance struct {
	// VLANsFromFile is set if it has VLANs, and no command has a say in them.
	VLANsFromFile bool `json:"vlans_from_file,omitempty"`
	// GuestBy is the command without which it would be no guest's port.
	GuestBy configfile.Verb `json:"guest_by,omitempty"`
}

func provenanceOf(settings *config.Settings, device netdev.Device) (p provenance) {
	given := settings.Declared(device.Name)
	isCommand := func(rule *config.PortRule) bool { return rule != nil && rule.Origin.Source == config.FromCommand }
	byCommand := func(keys ...string) bool {
		return slices.ContainsFunc(keys, func(key string) bool { return isCommand(given.Rules[key]) })
	}
	switch {
	case settings.PortOn(device).Role != config.RoleGuest:
	case isCommand(given.Chooser):
		p.GuestBy = configfile.Add
	case byCommand("edge", "role"):
		p.GuestBy = configfile.Set
	}
	isDoubted := given.Port.VLANLoss == config.VLANLost
	p.VLANsFromFile = given.Port.HasVLANs() && p.GuestBy == "" && !isDoubted && !byCommand("pvid", "tagged", "trunk", "isolated")
	return p
}

// repair stores what was recalled, with what may have been lost, and keeps the faulty file for the admin.
func (e *edits) repair() {
	if e.loss == nil {
		return
	}
	path := e.file.File.Path
	aside := path + ".unread"
	_ = os.Remove(aside) // there may be none
	// The file stays until it is replaced, so that the next start finds the same fault.
	if os.Link(path, aside) == nil {
		e.loss = fmt.Errorf("%w (see %s)", e.loss, aside)
	}
	e.file.Save(e.list)
}

// guestMarks has the name and the verb for each interface that a command makes a guest's port.
// Without that command it would be a port that is not confined, or no port and without a fence.
func (p plan) guestMarks(before *config.Settings, isMeant func(name string) bool) (marks []string) {
	for _, found := range p.census.Interfaces {
		if !isMeant(found.Name) || config.IsPattern(found.Name) {
			continue
		}
		verb := provenanceOf(p.settings, found.Device).GuestBy
		if verb != "" && isGuest(p.settings, found.Device) && !isGuest(before, found.Device) {
			marks = append(marks, found.Name+" "+string(verb))
		}
	}
	return marks
}

// store puts a list in place. If the file cannot be written, marks tell the next daemon whose confinement it lacks.
func (e *edits) store(list configfile.Edits, name string, marks []string) {
	if e.file.Err() == nil {
		e.marks = 0
	}
	if list.Confines(name) || e.list.Confines(name) {
		if len(name) > maxMarkedName {
			name = configfile.AnyName
		}
		marks = append(marks, name)
	}
	e.marks += len(marks)
	if len(marks) > 0 && e.marks > maxMarks {
		marks = []string{configfile.AnyName}
	}
	e.list = list
	e.file.Save(list, marks...)
}

// editNotes is called with d.mu held.
func (d *Daemon) editNotes(ports map[string]*port) (notes []api.Note) {
	if d.edits.loss != nil {
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("some port commands before this start are not in force: %s", plain.Message(d.edits.loss.Error())),
			Cure:    "compare bridged show config with what is meant, give them again, and run bridged reload",
		})
	}
	var closed []string
	for _, name := range slices.Sorted(maps.Keys(ports)) {
		if d.hasLostVLAN(ports[name]) {
			closed = append(closed, name)
		}
	}
	return append(notes, notesAlike(closed, maxAlike, "more ports stay closed for that", func(name string) api.Note {
		return api.Note{
			Problem: name + " stays closed, since a port command with its VLAN may have been lost",
			Cure:    "run bridged port set " + name + " pvid=N, or with pvid= if the settings file is right",
		}
	})...)
}

// hasLostVLAN is called with d.mu held.
func (d *Daemon) hasLostVLAN(open *port) bool {
	return d.settings.PortOn(open.device).LostVLANOn(open.device)
}
