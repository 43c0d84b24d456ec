package daemon

import (
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/config"
	"bridged/internal/config/configfile"
	"bridged/internal/host/nic"
)

// portCommand answers one of them.
func (d *Daemon) portCommand(verb configfile.Verb) func(api.PortRequest) (api.Reloaded, error) {
	return func(request api.PortRequest) (api.Reloaded, error) {
		result, err := d.editPort(configfile.Edit{Verb: verb, Name: request.Name, Keys: request.Keys})
		if err != nil {
			return result, err
		}
		d.dismissNotes(request.Name)
		d.recordChanges(fmt.Sprintf("port %s %s", verb, request.Name), result)
		d.Log.Info("port "+string(verb), "name", request.Name, "changed", render.ChangeLines(result.Changed))
		return result, nil
	}
}

func (d *Daemon) editPort(command configfile.Edit) (api.Reloaded, error) {
	d.changing.Lock()
	defer d.changing.Unlock()
	d.endRemovals()
	command.Name = d.kernel.NameOf(command.Name)
	if !utf8.ValidString(command.Name) { // the file of commands could not hold it
		return api.Reloaded{}, fmt.Errorf("the interface's own name %q is not UTF-8; rename it, or use a pattern with ? for each such byte", command.Name)
	}
	command.Index = d.kernel.IndexOf(command.Name)
	list, evicted, err := d.editsWith(command)
	if err != nil {
		return api.Reloaded{}, err
	}
	before := d.settings
	result, err := d.applyEdits(list, command)
	if err != nil {
		return result, err
	}
	if evicted != "" {
		d.Log.Info("forgot the oldest port command for an absent interface", "name", evicted)
	}
	d.describeChanges(&result, before, command.Name)
	return result, nil
}

// editsWith makes room for a command if it must, and returns the name that had to go. The caller holds d.changing.
func (d *Daemon) editsWith(command configfile.Edit) (list configfile.Edits, evicted string, err error) {
	list, err = d.edits.list.With(command, d.settings)
	if errors.Is(err, configfile.ErrTooManyEdits) {
		list, evicted = d.edits.list.Evicting(d.absence())
		list, err = list.With(command, d.settings)
	}
	return list.Trimmed(d.undoubtedPorts), evicted, err
}

// absence asks the kernel only about names that are no port's.
func (d *Daemon) absence() func(name string) bool {
	isPort := map[string]bool{}
	for _, open := range d.ports {
		isPort[d.nameOf(open)] = true
	}
	return func(name string) bool { return !isPort[name] && d.kernel.IndexOf(name) == 0 }
}

func (d *Daemon) undoubtedPorts() (names []string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, open := range d.ports {
		if name := open.device.Name; !d.hasLostVLAN(open) && !config.IsPattern(name) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names
}

// applyEdits puts a list in force and stores it. The caller holds d.changing.
func (d *Daemon) applyEdits(list configfile.Edits, command configfile.Edit) (api.Reloaded, error) {
	settings, err := list.Over(d.settings)
	if err != nil {
		return api.Reloaded{}, err
	}
	p, err := d.survey(settings)
	if err == nil && command.Verb == configfile.Add && !config.IsPattern(command.Name) {
		err = p.checkNamed(command.Name)
	}
	if err != nil {
		return api.Reloaded{}, err
	}
	isMeant := func(name string) bool { return config.Match(command.Name, name) }
	// Other interfaces are left to the next survey, so that this answer is about the command alone.
	p.add = slices.DeleteFunc(p.add, func(found *nic.Interface) bool { return !isMeant(found.Name) })
	p.remove = slices.DeleteFunc(p.remove, func(open *port) bool { return !isMeant(d.nameOf(open)) })
	p.edited = command.Name
	defer d.surveyAgain(p.census, isMeant)

	// It is stored first, so that no crash leaves a guest running under a command that the next daemon lacks.
	before := d.edits.list
	d.edits.store(list, command.Name, p.guestMarks(d.settings, isMeant))
	result, err := d.carryOut(p, settings, isMeant)
	if err != nil {
		d.edits.store(before, command.Name, nil)
	}
	d.followSettings()
	return result, err
}

func (d *Daemon) surveyAgain(census *nic.Census, isMeant func(name string) bool) {
	for _, found := range census.Interfaces {
		if isMeant(found.Name) {
			d.changes.keep(found.Index)
		}
	}
	d.changes.ring()
}

// endRemovals forgets that a pattern's interface was removed once it has gone, since its name will be another's.
// The caller holds d.changing.
func (d *Daemon) endRemovals() {
	hasEnded := func(edit configfile.Edit) bool { return edit.Index != 0 && d.kernel.IndexOf(edit.Name) != edit.Index }
	if !slices.ContainsFunc(d.edits.list, hasEnded) {
		return
	}
	list := slices.DeleteFunc(slices.Clone(d.edits.list), hasEnded)
	if _, err := d.applyEdits(list, configfile.Edit{Verb: configfile.Remove, Name: noInterface}); err != nil {
		d.Log.Warn("cannot forget a removed port", "error", err)
	}
}

// noInterface is a name that the kernel refuses.
const noInterface = "/"
