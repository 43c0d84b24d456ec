package main

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"bridged/internal/daemon"
	"bridged/internal/daemon/orphans"
)

func cleanupCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "cleanup [IFACE...]",
		Short: "Undo what a dead daemon has left",
		Long: `Give the box back the interfaces of a daemon that was killed: remove its filters,
and restore their MTU, offloads and state. A local port that a daemon has made is
deleted, with its addresses. Without names, all interfaces are looked at, and the
commands and the other files beside the socket are removed too. What a running
daemon has is left alone.`,
		RunE: func(cmd *cobra.Command, names []string) error {
			done, err := daemon.Cleanup(names)
			if err != nil {
				return err
			}
			if len(names) == 0 {
				daemon.Forget(stateDirectory(), g.socket)
			}
			return emit(g, cmd, done, sentence(describeCleanup))
		},
	}
}

func describeCleanup(done orphans.Cleaned) string {
	var text string
	if len(done.Restored) > 0 {
		text = "Restored " + strings.Join(done.Restored, ", ") + ". "
	}
	if len(done.Deleted) > 0 {
		text += "Deleted " + strings.Join(done.Deleted, ", ") + "."
	}
	text = cmp.Or(strings.TrimSpace(text), "Nothing was left behind.")
	if len(done.Running) > 0 {
		text += " A running daemon keeps " + strings.Join(done.Running, ", ") + "."
	}
	return text
}
