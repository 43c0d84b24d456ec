package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/frame/ether"
)

func portsCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use: "ports [PORT]", Short: "Each port's role, state, neighbour and counters, or all about one", Args: arguments(0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return call(g, cmd, rpc.GetPorts, rpc.None{}, render.Ports)
			}
			port, err := portNamed(g, cmd, args[0])
			if err != nil {
				return err
			}
			return emit(g, cmd, api.Ports{Ports: []api.Port{port}}, func(doc api.Ports) string { return render.Port(&doc.Ports[0]) })
		},
	}
}

func portNamed(g *globals, cmd *cobra.Command, name string) (api.Port, error) {
	doc, err := rpc.Get(cmd.Context(), rpc.GetPorts, g.socket)
	if err != nil {
		return api.Port{}, err
	}
	i := slices.IndexFunc(doc.Ports, func(p api.Port) bool { return p.Name == name })
	if i < 0 {
		return api.Port{}, fmt.Errorf("%s is not a port of this bridge; see bridged show ports", name)
	}
	return doc.Ports[i], nil
}

func stationsCommand(g *globals) *cobra.Command {
	var mac, port string
	var vlan uint16
	cmd := &cobra.Command{Use: "fdb", Short: "Where each station is", Args: arguments(0, 0)}
	cmd.Flags().StringVar(&mac, "mac", "", "only the station with this `MAC`")
	cmd.Flags().StringVar(&port, "port", "", "only those on this `PORT`")
	cmd.Flags().Uint16Var(&vlan, "vlan", 0, "only those in VLAN `N`, or with 0 in none")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		var address ether.Addr
		if mac != "" {
			if address, err = ether.ParseStation(mac); err != nil {
				return fmt.Errorf("--mac: %w", err)
			}
		}
		if ether.VLAN(vlan) > ether.MaxVLAN {
			return errors.New("--vlan is from 0 to 4094")
		}
		if port != "" {
			if _, err := portNamed(g, cmd, port); err != nil {
				return err
			}
		}
		doc, err := rpc.Get(cmd.Context(), rpc.GetFDB, g.socket)
		if err != nil {
			return err
		}
		known := len(doc.Stations)
		hasVLAN := cmd.Flags().Changed("vlan")
		doc.Stations = slices.DeleteFunc(doc.Stations, func(s api.Station) bool {
			return mac != "" && s.Address != address || port != "" && s.Port != port || hasVLAN && s.VLAN != int(vlan)
		})
		if known > 0 && len(doc.Stations) == 0 {
			return emit(g, cmd, doc, func(api.FDB) string { return "No station matches.\n" })
		}
		return emit(g, cmd, doc, render.FDB)
	}
	return cmd
}
