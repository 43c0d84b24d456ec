package main

import (
	"strings"

	"github.com/spf13/cobra"

	"bridged/internal/daemon"
)

func cleanupCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "cleanup [IFACE...]",
		Short: "Undo what a dead daemon has left",
		Long: `Give the box back the interfaces of a daemon that was killed: remove its filters,
and restore their MTU, offloads and state. Without names, all interfaces are
looked at. The ports of a running daemon are left alone.`,
		RunE: func(cmd *cobra.Command, names []string) error {
			done, err := daemon.Cleanup(names)
			if err != nil {
				return err
			}
			return emit(g, cmd, done, sentence(describeCleanup))
		},
	}
}

func describeCleanup(done daemon.Cleaned) string {
	text := "Nothing was left behind."
	if len(done.Restored) > 0 {
		text = "Restored " + strings.Join(done.Restored, ", ") + "."
	}
	if len(done.Running) > 0 {
		text += " A running daemon keeps " + strings.Join(done.Running, ", ") + "."
	}
	return text
}
