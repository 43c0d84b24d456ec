package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/config/configfile"
	"bridged/internal/config/explain"
)

type checked struct {
	File     string     `json:"file"`
	Valid    bool       `json:"valid"`
	Ports    []string   `json:"ports"`
	Warnings []api.Note `json:"warnings"`
}

func checkCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use: "check FILE", Short: "Check a settings file, without looking at this machine's interfaces", Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			settings, err := configfile.Load(args[0])
			if err != nil {
				return err
			}
			result := checked{File: args[0], Valid: true, Ports: settings.Patterns(), Warnings: warningsOf(settings)}
			return emit(g, cmd, result, sentence(describeChecked))
		},
	}
}

func warningsOf(settings *config.Settings) []api.Note {
	notes := []api.Note{}
	if settings.KeyWarning != "" {
		problem, cure := settings.KeyNote()
		notes = append(notes, api.Note{Problem: problem, Cure: cure})
	}
	for _, warning := range explain.Warnings(settings) {
		notes = append(notes, api.Note{Problem: warning.Problem, Cure: warning.Cure})
	}
	return notes
}

func describeChecked(c checked) string {
	lines := []string{c.File + " is valid. It names no ports."}
	if len(c.Ports) > 0 {
		lines[0] = fmt.Sprintf("%s is valid. Ports: %s", c.File, strings.Join(c.Ports, ", "))
	}
	for _, warning := range c.Warnings {
		lines = append(lines, fmt.Sprintf("Warning: %s.\n  Cure: %s.", warning.Problem, warning.Cure))
	}
	return strings.Join(lines, "\n")
}
