package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"bridged/internal/admin/capture"
	"bridged/internal/admin/locate"
	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/frame/ether"
)

func findCommand(g *globals) *cobra.Command {
	var request api.FindRequest
	cmd := &cobra.Command{
		Use: "find IP|MAC", Short: "Say which bridge, port and VLAN a host is on", Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			request.Target = args[0]
			found, err := rpc.Find.Call(cmd.Context(), g.socket, request)
			if err != nil {
				return err
			}
			if err = emit(g, cmd, found, render.Found); err == nil && len(found.Hosts) == 0 {
				return errors.New(locate.NotFound(request.Target, request.VLAN))
			}
			return err
		},
	}
	cmd.Flags().Uint16Var((*uint16)(&request.VLAN), "vlan", 0, "look only in VLAN `N`")
	return cmd
}

func traceCommand(g *globals) *cobra.Command {
	var request api.TraceRequest
	var from string
	cmd := &cobra.Command{
		Use: "trace IP|MAC|BRIDGE", Short: "Follow probe frames to a host or a bridge", Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			request.Target = args[0]
			if from != "" {
				if request.From, err = ether.ParseStation(from); err != nil {
					return fmt.Errorf("--from: %w", err)
				}
			}
			trace, err := rpc.RunTrace.Call(cmd.Context(), g.socket, request)
			if err != nil {
				return err
			}
			if err = emit(g, cmd, trace, render.Trace); err == nil && !trace.Reached {
				last := trace.Hops[len(trace.Hops)-1]
				return fmt.Errorf("the path stops at %s: %s; see bridged show status there", last.Bridge, last.Stop)
			}
			return err
		},
	}
	cmd.Flags().Uint8Var((*uint8)(&request.PCP), "pcp", 0, "the frames' priority `N`")
	cmd.Flags().Uint16Var((*uint16)(&request.VLAN), "vlan", 0, "the host's VLAN `N` (default: the one that it is found in)")
	cmd.Flags().IntVar(&request.Size, "size", 0, "probe with packets of `N` bytes, as an MTU counts them")
	cmd.Flags().StringVar(&from, "from", "", "the sender's `MAC`, where a reservation or the setting spread makes it matter")
	cmd.Flags().Uint8Var(&request.Set, "set", 0, "the balanced path set `N`, from 0")
	return cmd
}

func captureCommand(g *globals) *cobra.Command {
	var options capture.Options
	var file string
	cmd := &cobra.Command{
		Use: "capture PORT", Short: "Show or save the frames that a port receives and sends", Args: arguments(1, 1),
		Example: "  bridged capture eth1 -c 20\n  bridged capture eth1 --inner -w hosts.pcapng",
	}
	cmd.Flags().StringVarP(&file, "write", "w", "", "write pcapng to this `FILE`, or with - to standard output")
	cmd.Flags().IntVarP(&options.Count, "count", "c", 0, "stop after `N` frames (default: at Ctrl-C)")
	cmd.Flags().BoolVar(&options.Inner, "inner", false, "take only the hosts' frames, as their hosts sent them")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		island, err := rpc.Get(cmd.Context(), rpc.GetTopology, g.socket)
		if err != nil {
			return err
		}
		options.Port = args[0]
		options.Names = map[ether.Addr]string{}
		for _, b := range island.Bridges {
			options.Names[b.ID] = b.Name
		}
		stream, err := rpc.Capture.Open(cmd.Context(), g.socket, api.CaptureRequest{Port: args[0]})
		if err != nil {
			return err
		}
		defer stream.Close()
		out := os.Stdout
		if file != "" {
			options.Format = capture.PCAPNG
		} else if g.json {
			options.Format = capture.JSON
		}
		if file != "" && file != "-" {
			if out, err = os.OpenFile(file, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600); err != nil {
				return err
			}
			defer func() { err = errors.Join(err, out.Close()) }()
		}
		cmd.PrintErrf("Capturing on %s.\n", args[0])
		written, missed, err := capture.Copy(out, stream, options)
		cmd.PrintErrf("%s captured, %d missed.\n", render.Count(written, "frame"), missed)
		return err
	}
	return cmd
}
