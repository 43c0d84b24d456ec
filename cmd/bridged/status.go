package main

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/api/render"
)

func statusCommand(g *globals) *cobra.Command {
	var ofIsland, checks bool
	cmd := &cobra.Command{Use: "status", Short: "How the bridge is, and what is wrong", Args: arguments(0, 0)}
	cmd.Flags().BoolVar(&ofIsland, "island", false, "ask all bridges that core links join to this one")
	cmd.Flags().BoolVar(&checks, "check", false, "exit with 1 if anything is wrong")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		show := showBridge
		if ofIsland {
			show = showIsland
		}
		problems, err := show(g, cmd)
		if err == nil && checks && problems > 0 {
			return fmt.Errorf("found %s", render.Count(problems, "problem"))
		}
		return err
	}
	return cmd
}

func showBridge(g *globals, cmd *cobra.Command) (problems int, err error) {
	status, err := rpc.Get(cmd.Context(), rpc.GetStatus, g.socket)
	if err != nil {
		return 0, err
	}
	return len(status.Notes), emit(g, cmd, status, render.Status)
}

func showIsland(g *globals, cmd *cobra.Command) (problems int, err error) {
	island, err := rpc.Get(cmd.Context(), rpc.GetIsland, g.socket)
	if err != nil {
		return 0, err
	}
	return island.Problems(), emit(g, cmd, island, render.Island)
}

func eventsCommand(g *globals) *cobra.Command {
	var follows bool
	cmd := &cobra.Command{Use: "events", Short: "What has happened to links, neighbours, the root and stations", Args: arguments(0, 0)}
	cmd.Flags().BoolVarP(&follows, "follow", "f", false, "go on until Ctrl-C; with --json, one event to a line")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if follows {
			return followEvents(g, cmd)
		}
		return call(g, cmd, rpc.GetEvents, rpc.None{}, render.Events)
	}
	return cmd
}

func followEvents(g *globals, cmd *cobra.Command) error {
	stream, err := rpc.FollowEvents.Open(cmd.Context(), g.socket, rpc.None{})
	if err != nil {
		return err
	}
	defer stream.Close()
	batches := json.NewDecoder(stream)
	for {
		var batch api.Events
		if batches.Decode(&batch) != nil {
			break
		}
		if err := printEvents(g, cmd, batch); err != nil {
			return err
		}
	}
	if cmd.Context().Err() == nil {
		return errors.New("the daemon has stopped")
	}
	return nil
}

func printEvents(g *globals, cmd *cobra.Command, batch api.Events) error {
	if !g.json {
		return emit(g, cmd, batch, render.Events)
	}
	for _, event := range batch.Events {
		if err := printJSON(cmd, event, ""); err != nil {
			return err
		}
	}
	return nil
}
