package main

import (
	"strings"

	"github.com/spf13/cobra"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/api/render"
)

// query makes a command that prints the answer of an endpoint.
func query[T any](g *globals, use, short string, endpoint rpc.Endpoint[rpc.None, T], text func(T) string) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: arguments(0, 0), RunE: func(cmd *cobra.Command, _ []string) error {
		return call(g, cmd, endpoint, rpc.None{}, text)
	}}
}

func call[Request, Response any](g *globals, cmd *cobra.Command, endpoint rpc.Endpoint[Request, Response], request Request, text func(Response) string) error {
	response, err := endpoint.Call(cmd.Context(), g.socket, request)
	if err != nil {
		return err
	}
	return emit(g, cmd, response, text)
}

func showCommand(g *globals) *cobra.Command {
	return group("show", "Show what a running bridge knows",
		statusCommand(g),
		eventsCommand(g),
		portsCommand(g),
		stationsCommand(g),
		neighborsCommand(g),
		query(g, "vlans", "Which ports are in which VLANs", rpc.GetVLANs, render.VLANs),
		query(g, "multicast", "The groups that hosts have joined, and the queriers", rpc.GetMulticast, render.Multicast),
		query(g, "routes", "The ways to each other bridge", rpc.GetRoutes, render.Routes),
		query(g, "cache", "What the kernel forwards by itself, and why other frames come to the daemon", rpc.GetCache, render.Cache),
		topologyCommand(g),
		configCommand(g),
		listReservations(g, "reservations"),
		query(g, "shortcuts", "Overheard shortcuts, and the tree paths round suspended links", rpc.GetShortcuts, render.Shortcuts),
	)
}

func neighborsCommand(g *globals) *cobra.Command {
	cmd := query(g, "neighbors", "The daemons at the other ends of the cables", rpc.GetNeighbors, render.Neighbors)
	cmd.Aliases = []string{"neighbours"}
	return cmd
}

func topologyCommand(g *globals) *cobra.Command {
	var asDOT bool
	cmd := query(g, "topology", "The links between all bridges, how many paths use each, and the uplinks", rpc.GetTopology, func(t api.Topology) string {
		if asDOT {
			return render.DOT(t)
		}
		return render.Topology(t)
	})
	cmd.Flags().BoolVar(&asDOT, "dot", false, "print it for Graphviz and for bridged plan")
	return cmd
}

func configCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use: "config [PORT]", Short: "The settings in effect, and where each value came from", Args: arguments(0, 1),
		Example: "  bridged show config\n  bridged show config eth1",
		RunE: func(cmd *cobra.Command, args []string) error {
			return call(g, cmd, rpc.GetConfig, api.ConfigRequest{Port: strings.Join(args, "")}, render.Config)
		},
	}
}

func reloadCommand(g *globals) *cobra.Command {
	return query(g, "reload", "Read the settings again, and apply all of them or none", rpc.Reload, func(r api.Reloaded) string {
		return "Reloaded. " + render.Changes(r)
	})
}

func fdbCommand(g *globals) *cobra.Command {
	return group("fdb", "Change the table of stations", &cobra.Command{
		Use: "flush [PORT]", Short: "Forget the learned stations, of one port or of all", Args: arguments(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return call(g, cmd, rpc.FlushFDB, api.FlushRequest{Port: strings.Join(args, "")}, sentence(func(f api.Flushed) string {
				return "Forgot " + render.Count(f.Stations, "station") + "."
			}))
		},
	})
}
