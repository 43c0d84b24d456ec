package main

import (
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"bridged/internal/admin/rpc"
	"bridged/internal/api"
	"bridged/internal/api/render"
	"bridged/internal/config/configfile"
)

func portCommand(g *globals) *cobra.Command {
	cmd := group("port", "Change the ports without a file",
		portEdit(g, "add NAME [KEY=VALUE...]", "Make an interface a port, and forget earlier commands for its name", rpc.AddPort, math.MaxInt),
		portEdit(g, "set NAME [KEY=VALUE...]", "Change a port's settings; KEY= goes back to the file's", rpc.SetPort, math.MaxInt),
		portEdit(g, "remove NAME", "Give an interface back to the box", rpc.RemovePort, 1),
	)
	cmd.Long = `Change the ports of a running bridge. The keys are those of [[port]], and win over
the settings file. The changes outlast a reload and a restart of the daemon, but
not of the box.`
	cmd.Example = "  bridged port add tap100 edge=true pvid=10\n  bridged port set tap100 tagged=20,30-39\n  bridged port remove tap100"
	return cmd
}

func portEdit(g *globals, use, short string, endpoint rpc.Endpoint[api.PortRequest, api.Reloaded], most int) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: arguments(1, most), RunE: func(cmd *cobra.Command, args []string) error {
		request := api.PortRequest{Name: args[0], Keys: map[string]string{}}
		for _, pair := range args[1:] {
			key, text, assigns := strings.Cut(pair, "=")
			if !assigns {
				return noValue(pair)
			}
			if _, isTwice := request.Keys[key]; isTwice {
				return fmt.Errorf("%s is given twice; keep one", key)
			}
			request.Keys[key] = text
		}
		return call(g, cmd, endpoint, request, render.Changes)
	}}
}

func noValue(word string) error {
	err := fmt.Errorf("%q has no value; write KEY=VALUE without spaces, as in pvid=10", word)
	if hint := configfile.Schema.SuggestPortKey(word); hint != "" {
		return fmt.Errorf("%w; %s", err, hint)
	}
	return err
}
