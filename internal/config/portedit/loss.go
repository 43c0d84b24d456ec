package portedit

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"bridged/internal/config"
	"bridged/internal/config/configfile"
)

// VLANState is what an edit says of commands that may have been lost. It is stored.
type VLANState string

// The states.
const (
	// VLANLost keeps the guest ports with the edit's name or pattern closed.
	VLANLost VLANState = "lost"
	// VLANConfirmed is for a command that has said which VLANs they are in.
	VLANConfirmed VLANState = "given"
)

// AnyName is the pattern for a loss whose names are not known.
const AnyName = "*"

// Evicted commands leave that many markers by name, and beyond them that many by pattern.
const (
	maxMarkers      = MaxEdits
	maxLostPatterns = 64
)

var errBadEntry = errors.New("its entry is damaged")

var vlanKeys = []string{"pvid", "tagged", "trunk"}

// speaksOfVLANs counts an empty value too, which goes back to the file's.
func (e Edit) speaksOfVLANs() bool {
	return slices.ContainsFunc(vlanKeys, func(key string) bool {
		_, isSet := e.Keys[key]
		return isSet
	})
}

// withLoss adds the edit's state to its keys. A pattern's loss yields to what was given since, in any order.
func (e Edit) withLoss(apply func(*config.Port)) func(*config.Port) {
	state := e.VLAN
	isPattern := config.IsPattern(e.Name)
	return func(port *config.Port) {
		apply(port)
		switch {
		case state == VLANConfirmed:
			port.VLANLoss = config.VLANConfirmed
		case !isPattern || port.VLANLoss != config.VLANConfirmed:
			port.VLANLoss = config.VLANLost
		}
	}
}

// isMarker holds for an edit that has nothing but its state. It does not count as a command.
func (e Edit) isMarker() bool { return e.Verb == Set && len(e.Keys) == 0 }

func (e Edits) count() (commands int) {
	for _, edit := range e {
		if !edit.isMarker() {
			commands++
		}
	}
	return commands
}

// Confines reports whether a guest would get further without the edit for a name.
func (e Edits) Confines(name string) bool {
	edit, _ := e.find(name)
	return edit.confines()
}

func (e Edit) confines() bool {
	rule, err := e.rule()
	if err != nil {
		return false
	}
	port := config.DefaultPort()
	rule.Apply(&port)
	port.Edge = config.Auto
	return port.Confines() || port.Disabled || e.VLAN == VLANLost
}

// marked returns the list with a state on the edit for a name. One that it lacks is made, with the verb and the keys.
func (e Edits) marked(edit Edit) Edits {
	list := slices.Clone(e)
	i := slices.IndexFunc(list, func(other Edit) bool { return other.Name == edit.Name })
	if i < 0 {
		i = len(list)
		list = append(list, edit)
	}
	list[i].VLAN = edit.VLAN
	_ = list[i].parse() // its keys have passed before
	return list
}

// Losing records that commands for a name or pattern may have been lost.
func (e Edits) Losing(name string) Edits {
	list := e.marked(Edit{Verb: Set, Name: name, VLAN: VLANLost})
	if !config.IsPattern(name) {
		return list
	}
	// Only a name's own VLANs win over whatever may have been lost.
	for i, edit := range list {
		switch {
		case edit.VLAN == VLANLost:
			continue
		case edit.speaksOfVLANs() && !config.IsPattern(edit.Name):
			list[i].VLAN = VLANConfirmed
		default:
			list[i].VLAN = ""
		}
		if list[i].VLAN != edit.VLAN {
			_ = list[i].parse() // its keys have passed before
		}
	}
	return list
}

// LosingGuest records that the command which made a guest's port is lost, unless the list has it.
func (e Edits) LosingGuest(verb Verb, name string) Edits {
	if _, isKept := e.find(name); isKept {
		return e
	}
	return e.marked(Edit{Verb: verb, Name: name, Keys: map[string]string{"role": "guest"}, VLAN: VLANLost})
}

// LosingLatest records that a command made a guest's port, and was not stored. The list may have an earlier one for the name.
func (e Edits) LosingLatest(verb Verb, name string) Edits {
	earlier, _ := e.find(name)
	if earlier.Verb == Add {
		verb = Add
	}
	lost := Edit{Verb: verb, Name: name, Keys: merge(earlier.Keys, map[string]string{"role": "guest"})}
	return append(e.without(name), lost.soundPart())
}

// Sparing records that no loss so far concerns a name, unless the list says that one does.
func (e Edits) Sparing(name string) Edits {
	if edit, _ := e.find(name); edit.VLAN != "" {
		return e
	}
	return e.marked(Edit{Verb: Set, Name: name, VLAN: VLANConfirmed})
}

// Evicting makes room by the oldest command for one absent interface. It returns no name if there is none.
func (e Edits) Evicting(isAbsent func(name string) bool) (list Edits, name string) {
	i := slices.IndexFunc(e, func(edit Edit) bool {
		return edit.Verb != Remove && !edit.isMarker() && !config.IsPattern(edit.Name) && isAbsent(edit.Name)
	})
	if i < 0 {
		return e, ""
	}
	list = slices.Delete(slices.Clone(e), i, i+1)
	if e[i].confines() {
		list = list.Losing(e[i].Name)
	}
	return list, e[i].Name
}

// Trimmed keeps the markers within their limit. The oldest give way to a
// pattern for all names like them, which spares the ports that are open.
func (e Edits) Trimmed(openPorts func() []string) Edits {
	if len(e)-e.count() <= maxMarkers {
		return e
	}
	open := openPorts()
	patterns := map[string]bool{}
	// Half go at once, so that this is rare.
	surplus := maxMarkers / 2
	list := slices.DeleteFunc(slices.Clone(e), func(edit Edit) bool {
		if surplus == 0 || !edit.isMarker() || slices.Contains(open, edit.Name) {
			return false
		}
		surplus--
		if edit.VLAN == VLANLost {
			patterns[patternLike(edit.Name)] = true
		}
		return true
	})
	if len(patterns) > maxLostPatterns {
		patterns = map[string]bool{AnyName: true}
	}
	for _, pattern := range slices.Sorted(maps.Keys(patterns)) {
		list = list.Losing(pattern)
	}
	for _, name := range open {
		list = list.Sparing(name)
	}
	return list
}

// patternLike gives vnet* for vnet12.
func patternLike(name string) string {
	if config.IsPattern(name) {
		return name
	}
	if end := strings.IndexAny(name, "0123456789"); end >= 0 {
		name = name[:end]
	}
	return name + "*"
}

// entryStart opens each edit in a file as it was written.
const entryStart = `{"verb":`

// SplitEdits finds what may be whole edits in the text of a damaged file.
func SplitEdits(text []byte) (entries []json.RawMessage) {
	for _, piece := range bytes.Split(text, []byte(entryStart))[1:] {
		var entry json.RawMessage
		if json.NewDecoder(strings.NewReader(entryStart+string(piece))).Decode(&entry) == nil {
			entries = append(entries, entry)
		}
	}
	return entries
}

// ReadEdits keeps what is sound of some stored edits, and records the rest as lost. The error is the first entry's fault.
func ReadEdits(entries []json.RawMessage) (list Edits, lacksNames bool, fault error) {
	lost := map[string]bool{}
	seen := map[string]bool{}
	for i, entry := range entries {
		var edit Edit
		err := decodeEdit(entry, &edit)
		switch {
		case config.CheckPattern(edit.Name) != nil || seen[edit.Name]:
			err = fmt.Errorf("entry %d has no name of its own", i+1)
			lacksNames = true
		case err != nil:
			err = fmt.Errorf("%s: %w", edit.Name, err)
			lost[edit.Name] = true
			list = append(list, edit.soundPart())
		default:
			list = append(list, edit)
		}
		seen[edit.Name] = true
		if fault == nil {
			fault = err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(lost)) {
		if config.IsPattern(name) {
			list = list.Losing(name)
		}
	}
	return list, lacksNames, fault
}

func decodeEdit(entry json.RawMessage, edit *Edit) error {
	if json.Unmarshal(entry, edit) != nil {
		return errBadEntry
	}
	return edit.parse()
}

// soundPart keeps the keys that can be read, since they may be what makes the port a guest's.
func (e Edit) soundPart() Edit {
	if _, isKnown := effects[e.Verb]; !isKnown {
		e.Verb = Set
	}
	e.VLAN = VLANLost
	maps.DeleteFunc(e.Keys, func(key, text string) bool {
		_, err := configfile.ParsePort(e.Name, map[string]string{key: text})
		return err != nil
	})
	if e.parse() != nil {
		e.Keys = nil
	}
	return e
}
