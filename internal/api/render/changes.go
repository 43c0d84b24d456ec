package render

import (
	"fmt"
	"io"
	"strings"

	"bridged/internal/api"
)

// Changes prints what new settings have done, after some opening words.
func Changes(opening string) func(io.Writer, api.Reloaded) error {
	return func(out io.Writer, r api.Reloaded) error {
		isSame := len(r.Changed)+len(r.Added)+len(r.Removed) == 0
		text := opening +
			when(len(r.Added) > 0, " Added "+strings.Join(r.Added, ", ")+".") +
			when(len(r.Removed) > 0, " Removed "+strings.Join(r.Removed, ", ")+".") +
			when(isSame, " Nothing has changed.") +
			when(len(r.Changed) > 0, " Changed:\n  "+strings.Join(ChangeLines(r.Changed), "\n  "))
		_, err := fmt.Fprintln(out, strings.TrimSpace(text))
		return err
	}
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
