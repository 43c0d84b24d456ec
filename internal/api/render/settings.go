package render

import (
	"cmp"
	"fmt"
	"strings"

	"bridged/internal/api"
)

// Changes says what new settings have done.
func Changes(r api.Reloaded) string {
	text := when(len(r.Added) > 0, " Added "+strings.Join(r.Added, ", ")+".") +
		when(len(r.Removed) > 0, " Removed "+strings.Join(r.Removed, ", ")+".") +
		when(len(r.Changed) > 0, " Changed:\n  "+strings.Join(ChangeLines(r.Changed), "\n  "))
	return cmp.Or(strings.TrimSpace(text), "Nothing has changed.") + "\n"
}

// ChangeLines has one line for all ports that have changed alike.
func ChangeLines(changes []api.Change) (lines []string) {
	var order []api.Change
	ports := map[api.Change][]string{}
	for _, change := range changes {
		port := change.Port
		change.Port = when(port != "", "any")
		if ports[change] == nil {
			order = append(order, change)
		}
		ports[change] = append(ports[change], port)
	}
	for _, change := range order {
		subject := change.Key + when(change.Port != "", " of "+strings.Join(ports[change], ", "))
		switch {
		case change.From == "":
			lines = append(lines, fmt.Sprintf("%s %s is new", subject, change.To))
		case change.To == "":
			lines = append(lines, fmt.Sprintf("%s %s is gone", subject, change.From))
		default:
			lines = append(lines, fmt.Sprintf("%s from %s to %s", subject, change.From, change.To))
		}
	}
	return lines
}

// Config has the settings in effect: those of one port, or the bridge's and what is set for its ports.
func Config(doc api.Config) string {
	settings := doc.Settings
	if len(settings) == 0 && len(doc.Ports) == 1 {
		settings = doc.Ports[0].Settings
	}
	text := list(settings, "No settings.", "KEY,VALUE,FROM", func(s api.Setting) []string {
		return []string{s.Key, s.Value, settingSource(s)}
	})
	if len(doc.Settings) > 0 {
		text += "\n" + setForPorts(doc.Ports) + "\nThe ports' other keys have their defaults; bridged show config PORT lists them.\n"
	}
	if doc.FileChanged {
		text += "\n" + doc.File + " has changed since it was read, so its lines may have moved; bridged reload applies it.\n"
	}
	return text
}

func setForPorts(ports []api.PortConfig) string {
	var table Table
	table.Row("PORT", "KEY", "VALUE", "FROM")
	for _, port := range ports {
		for _, s := range port.Settings {
			if s.Source != api.SourceDefault {
				table.Row(port.Name, s.Key, s.Value, settingSource(s))
			}
		}
	}
	return table.String()
}

func settingSource(s api.Setting) string {
	return s.From + when(s.Pattern != "", ", for "+s.Pattern) + when(s.Remark != "", " ("+s.Remark+")")
}
