package main

import (
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"bridged/internal/demo"
	"bridged/internal/demo/userns"
	"bridged/internal/planning/plan"
	"bridged/internal/planning/topology"
)

func demoCommand(g *globals) *cobra.Command {
	var options demo.Options
	var keep bool
	cmd := &cobra.Command{
		Use: "demo [TOPOLOGY]", Short: "Show a looped network of real daemons at work", Args: arguments(0, 1),
		Long: `Build a looped network of real daemons in network namespaces, show the path that
each priority takes, cut a link, measure the pause, and remove everything again.
It does not touch this machine's own interfaces, and needs no root where user
namespaces are allowed. It runs no ordinary switches.

` + topologyHelp,
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if len(args) > 0 {
				if options.Graph, err = topology.Open(args[0], 1); err != nil {
					return err
				}
				if err := demo.Check(options.Graph); err != nil {
					return err
				}
			}
			if keep {
				options.Browsers, err = userns.ListenOutside()
				if err != nil {
					return fmt.Errorf("cannot serve the live map: %w", err)
				}
				defer options.Browsers.Close()
			}
			if !userns.Privileged() {
				status, err := userns.Elevate(cmd.Context(), options.Browsers)
				if err != nil {
					return fmt.Errorf("%w; run: go build ./cmd/bridged && sudo ./bridged demo", err)
				}
				os.Exit(status)
			}
			// A closed terminal or pipe must not skip the clean-up.
			signal.Ignore(syscall.SIGPIPE)
			ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGHUP)
			defer stop()
			options.Story = cmd.OutOrStdout()
			if g.json {
				options.Story = cmd.ErrOrStderr()
			}
			if options.Graph != nil {
				_ = plan.WriteLeftOut(options.Story, options.Graph.LeftOut) // as with the rest of the story, nobody may be listening
			}
			options.Done = func(result demo.Result) error {
				return emit(g, cmd, result, func(demo.Result) string { return "" })
			}
			return demo.Run(ctx, options)
		},
	}
	cmd.Flags().BoolVar(&keep, "keep", false, "leave the network up until Ctrl-C, and print the address of its live map")
	return cmd
}
