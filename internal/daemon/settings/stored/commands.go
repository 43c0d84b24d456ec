// Package stored keeps what commands have changed for the next daemon: the port commands and the reservations.
package stored

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/config/portedit"
	"bridged/internal/daemon/state"
	"bridged/internal/host/runfile"
)

const (
	// maxMarks limits the names of commands that could not be stored, each of which takes an inode.
	maxMarks = 1024
	// maxMarkedName leaves room in a file's name.
	maxMarkedName = 32
)

// Forget removes the files of the daemon with a control socket.
func Forget(socket string) {
	commandsFile(socket).Remove()
	reservationsFile(socket).Remove()
}

// Commands are the port commands in force. One goroutine at a time may use the list.
type Commands struct {
	runfile.Keeper[portedit.Edits]
	list portedit.Edits
	// marks counts those made since the file was last written.
	marks int
}

func commandsFile(socket string) runfile.File[portedit.Edits] {
	return runfile.File[portedit.Edits]{Path: socket + ".ports", Version: 1}
}

// RecallCommands takes all that is sound of the last daemon's. A file that
// cannot be read must not keep the box off its network, nor let a guest out.
func RecallCommands(socket string, ports []state.Port) *Commands {
	c := &Commands{}
	c.File = commandsFile(socket)
	entries, readErr := runfile.File[[]json.RawMessage]{Path: c.File.Path, Version: c.File.Version}.Read()
	var damaged *runfile.DamagedError
	if errors.As(readErr, &damaged) {
		entries = portedit.SplitEdits(damaged.Text)
	}
	list, lacksNames, fault := portedit.ReadEdits(entries)
	if readErr != nil || lacksNames {
		list = losingAny(list, ports)
	}
	var unsaved []string
	for _, mark := range c.File.Marks() {
		name, verb, madeGuest := strings.Cut(mark, " ")
		if madeGuest {
			list = list.LosingLatest(portedit.Verb(verb), name)
		} else {
			list = list.Losing(name)
		}
		unsaved = append(unsaved, name)
	}
	slices.Sort(unsaved)
	c.list = list
	switch {
	case readErr != nil:
		c.SetLoss(readErr)
	case fault != nil:
		c.SetLoss(fmt.Errorf("%s: %w", c.File.Path, fault))
	case len(unsaved) > 0:
		c.SetLoss(fmt.Errorf("the last daemon could not store those for %s", api.Names(slices.Compact(unsaved))))
	}
	return c
}

// losingAny narrows a loss of unknown names by what the state file knows of the ports.
func losingAny(list portedit.Edits, ports []state.Port) portedit.Edits {
	list = list.Losing(portedit.AnyName)
	for _, known := range ports {
		switch {
		case config.CheckPattern(known.Name) != nil || config.IsPattern(known.Name):
		case known.VLANsFromFile:
			list = list.Sparing(known.Name)
		case known.GuestBy == portedit.Add || known.GuestBy == portedit.Set:
			list = list.LosingGuest(known.GuestBy, known.Name)
		}
	}
	return list
}

// List must not be changed.
func (c *Commands) List() portedit.Edits { return c.list }

// Repair stores what was recalled, with what may have been lost, and keeps the faulty file for the admin.
func (c *Commands) Repair() {
	loss := c.Loss()
	if loss == nil {
		return
	}
	aside := c.File.Path + ".unread"
	_ = os.Remove(aside) // there may be none
	// The file stays until it is replaced, so that the next start finds the same fault.
	if os.Link(c.File.Path, aside) == nil {
		c.SetLoss(fmt.Errorf("%w (see %s)", loss, aside))
	}
	c.Save(c.list)
}

// NewGuest is an interface that a command has made a guest port.
// Without that command it would be a port that is not confined, or no port and without a fence.
type NewGuest struct {
	Name string
	By   portedit.Verb
}

// Store puts in place the list that a command for a name has led to.
// If the file cannot be written, marks tell the next daemon whose confinement it lacks.
func (c *Commands) Store(list portedit.Edits, name string, guests []NewGuest) {
	if c.Err() == nil {
		c.marks = 0
	}
	var marks []string
	for _, guest := range guests {
		marks = append(marks, guest.Name+" "+string(guest.By))
	}
	if list.Confines(name) || c.list.Confines(name) {
		if len(name) > maxMarkedName {
			name = portedit.AnyName
		}
		marks = append(marks, name)
	}
	c.marks += len(marks)
	if len(marks) > 0 && c.marks > maxMarks {
		marks = []string{portedit.AnyName}
	}
	c.list = list
	c.Save(list, marks...)
}
