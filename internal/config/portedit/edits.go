// Package portedit keeps what the port commands have changed, and lays it over the settings.
package portedit

import (
	"fmt"
	"maps"
	"slices"

	"bridged/internal/config"
	"bridged/internal/config/configfile"
)

// MaxEdits is how many names and patterns the port commands can have changed.
const MaxEdits = 4096

// ErrTooManyEdits refuses a command for one name more.
var ErrTooManyEdits = fmt.Errorf("the port commands have changed %d names already; forget some with bridged port remove", MaxEdits)

// Verb is one of the port commands.
type Verb string

// The verbs.
const (
	Add    Verb = "add"
	Set    Verb = "set"
	Remove Verb = "remove"
)

var effects = map[Verb]config.RuleEffect{Add: config.Selects, Set: config.Adjusts, Remove: config.Excludes}

// Edit is what the port commands have said of one name or pattern. It is stored, so its JSON keys stay.
type Edit struct {
	Verb Verb   `json:"verb"`
	Name string `json:"name"`
	// Keys are those of [[port]], with their values as they were typed.
	Keys map[string]string `json:"keys,omitempty"`
	// Index is set if a removal ends with that interface.
	Index int `json:"index,omitempty"`
	// VLAN is set if an earlier command may have been lost, or this one has ended such a loss.
	VLAN VLANState `json:"vlan,omitempty"`

	// parsed spares each command the parsing of all the others.
	parsed *config.PortRule
}

// Edits has at most one for each name, in the order in which they were made. Its methods return a new list.
type Edits []Edit

func (e Edits) find(name string) (Edit, bool) {
	if i := slices.IndexFunc(e, func(edit Edit) bool { return edit.Name == name }); i >= 0 {
		return e[i], true
	}
	return Edit{}, false
}

func (e Edits) without(name string) Edits {
	return slices.DeleteFunc(slices.Clone(e), func(edit Edit) bool { return edit.Name == name })
}

// With adds a command to the list. The settings are those in force.
func (e Edits) With(command Edit, settings *config.Settings) (Edits, error) {
	if err := command.check(); err != nil {
		return nil, err
	}
	earlier, wasEdited := e.find(command.Name)
	rest := e.without(command.Name)
	isLocal := command.Name == settings.Tap
	isPort := isLocal || settings.HasPort(command.Name)
	isLostPattern := earlier.VLAN == VLANLost && config.IsPattern(command.Name)
	command.VLAN = earlier.VLAN
	if command.Verb == Add || command.speaksOfVLANs() {
		command.VLAN = VLANConfirmed
	}
	switch {
	case command.Verb == Remove && isLocal:
		return nil, fmt.Errorf("%s is the local port; set disabled=true on it, or take tap out of the settings and restart", command.Name)
	case command.Verb == Remove && (isPort || wasEdited):
		return rest.withRemoval(command, settings)
	case command.Verb != Add && !isPort && !isLostPattern:
		return nil, fmt.Errorf("%s is not a port of this bridge; see bridged show ports, or make it one with bridged port add", command.Name)
	case rest.count() >= MaxEdits && (!wasEdited || earlier.isMarker()):
		return nil, ErrTooManyEdits
	case command.Verb == Set && earlier.Verb == Add:
		command.Verb = Add
	case command.Verb == Add:
		earlier.Keys = nil // the name may be another guest's by now
	}
	command.Index = 0
	command.Keys = merge(earlier.Keys, command.Keys)
	if err := command.parse(); err != nil {
		return nil, err
	}
	return append(rest, command), nil
}

func (e Edit) check() error {
	if err := config.CheckPattern(e.Name); err != nil {
		return err
	}
	_, err := e.rule()
	return err
}

// merge leaves out the keys that have been given an empty value.
func merge(earlier, later map[string]string) map[string]string {
	keys := map[string]string{}
	maps.Copy(keys, earlier)
	maps.Copy(keys, later)
	maps.DeleteFunc(keys, func(_, text string) bool { return text == "" })
	return keys
}

// withRemoval keeps a record only where something else would make the interface a port.
func (e Edits) withRemoval(command Edit, settings *config.Settings) (Edits, error) {
	left, err := e.Over(settings)
	switch {
	case err != nil || !left.HasPort(command.Name):
		return e, err
	case left.Names(command.Name):
		command.Index = 0
	case command.Index == 0: // a pattern's interface that has gone already
		return e, nil
	}
	command.VLAN = ""
	return append(e, command), nil
}

// Over returns some settings with these edits in place of any others. Those of patterns come before those of names.
func (e Edits) Over(settings *config.Settings) (*config.Settings, error) {
	edited := settings.Unedited()
	edited.PortRules = slices.Grow(edited.PortRules, len(e))
	for _, ofPatterns := range []bool{true, false} {
		for _, edit := range e {
			if config.IsPattern(edit.Name) != ofPatterns {
				continue
			}
			rule, err := edit.rule()
			if err != nil {
				return nil, fmt.Errorf("%s: %w", edit.Name, err)
			}
			edited.PortRules = append(edited.PortRules, rule)
		}
	}
	edited.IndexRules()
	return edited, nil
}

func (e *Edit) parse() error {
	e.parsed = nil
	rule, err := e.rule()
	if err == nil {
		e.parsed = &rule
	}
	return err
}

func (e Edit) rule() (config.PortRule, error) {
	if e.parsed != nil {
		return *e.parsed, nil
	}
	effect, isKnown := effects[e.Verb]
	if !isKnown {
		return config.PortRule{}, fmt.Errorf("%q is no port command", e.Verb)
	}
	rule, err := configfile.ParsePort(e.Name, e.Keys)
	if err != nil {
		return rule, err
	}
	rule.Effect = effect
	rule.Index = e.Index
	if e.VLAN != "" {
		rule.Apply = e.withLoss(rule.Apply)
	}
	return rule, nil
}
