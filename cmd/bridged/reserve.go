package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/base/bitrate"
	"bridged/internal/config/configfile"
)

func reserveCommand(g *globals) *cobra.Command {
	remove := &cobra.Command{Use: "delete ID", Short: "Delete a reservation", Args: arguments(1, 1), RunE: func(cmd *cobra.Command, args []string) error {
		id, err := strconv.Atoi(args[0])
		if err != nil {
			return fmt.Errorf("%q is not a reservation's ID; see bridged reserve list", args[0])
		}
		return call(g, cmd, rpc.Unreserve, api.ReservationID{ID: id}, sentence(func(r api.ReservationID) string { return fmt.Sprintf("Deleted reservation %d.", r.ID) }))
	}}
	return group("reserve", "Guarantee bandwidth from one station to another", reserveAddCommand(g), listReservations(g, "list"), remove)
}

func listReservations(g *globals, use string) *cobra.Command {
	return query(g, use, "The reservations made here, and what is booked on this bridge's links", rpc.GetReservations, render.Reservations)
}

func reserveAddCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use: "add --from MAC --to MAC --rate RATE", Short: "Reserve a rate, one way, at the bridge of the --from station", Args: arguments(0, 0),
		Example: "  bridged reserve add --from 02:00:5e:10:00:01 --to 02:00:5e:10:00:02 --rate 20mbit --pcp 5",
		RunE: func(cmd *cobra.Command, _ []string) error {
			request := api.ReserveRequest{}
			cmd.Flags().Visit(func(flag *pflag.Flag) { request[flag.Name] = flag.Value.String() })
			if _, err := configfile.ParseReservation(request); err != nil {
				return err
			}
			return call(g, cmd, rpc.Reserve, request, sentence(func(r api.Reservation) string {
				return fmt.Sprintf("Reservation %d has %v on %s.", r.ID, bitrate.Rate(r.Rate), strings.Join(r.Path, " > "))
			}))
		},
	}
	flags := cmd.Flags()
	flags.String("from", "", "the sending station's `MAC` address")
	flags.String("to", "", "the receiving station's `MAC` address")
	flags.String("rate", "", "the `RATE`, such as 20mbit; what exceeds it is dropped")
	flags.String("pcp", "", "only frames of priority `N` (default: all)")
	flags.String("vlan", "", "the stations' VLAN `N` (default: where the sender is known)")
	return cmd
}
