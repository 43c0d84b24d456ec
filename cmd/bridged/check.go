package main

import (
	"fmt"
	"strings"

	"bridged/internal/config/configfile"

	"github.com/spf13/cobra"
)

type checked struct {
	File  string   `json:"file"`
	Valid bool     `json:"valid"`
	Ports []string `json:"ports"`
}

func checkCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use: "check FILE", Short: "Check a settings file, without looking at this machine's interfaces", Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			settings, err := configfile.Load(args[0])
			if err != nil {
				return err
			}
			return emit(g, cmd, checked{args[0], true, settings.Patterns()}, sentence(func(c checked) string {
				if len(c.Ports) == 0 {
					return c.File + " is valid. It names no ports."
				}
				return fmt.Sprintf("%s is valid. Ports: %s", c.File, strings.Join(c.Ports, ", "))
			}))
		},
	}
}
