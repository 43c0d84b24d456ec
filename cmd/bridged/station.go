package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/frame/ether"
)

func stationCommand(g *globals) *cobra.Command {
	return group("station", "Say that a station has left or joined, where its port stays up",
		stationEvent(g, "leave", "Hold the station's frames until it turns up", rpc.Leave, func(left api.Left) string {
			if left.Held {
				return "Holding its frames."
			}
			return "That station is not on this bridge, so there is nothing to hold."
		}),
		stationEvent(g, "join", "Send the station's frames here", rpc.Join, func(joined api.StationEvent) string {
			return fmt.Sprintf("%v is on %s.", joined.Address, joined.Port)
		}),
	)
}

func stationEvent[T any](g *globals, verb, short string, endpoint rpc.Endpoint[api.StationEvent, T], say func(T) string) *cobra.Command {
	return &cobra.Command{Use: verb + " MAC [PORT]", Short: short, Args: arguments(1, 2), RunE: func(cmd *cobra.Command, args []string) error {
		address, err := ether.ParseStation(args[0])
		if err != nil {
			return err
		}
		return call(g, cmd, endpoint, api.StationEvent{Address: address, Port: strings.Join(args[1:], "")}, sentence(say))
	}}
}
