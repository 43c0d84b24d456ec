package main

import (
	"context"
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"bridged/internal/config"
	"bridged/internal/daemon"
	"bridged/internal/daemon/logging"
	"bridged/internal/daemon/source"
)

const (
	// bootWait is for a service, which may start before the drivers have found their NICs.
	bootWait     = 30 * time.Second
	failurePause = 2 * time.Second
)

func runCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run [IFACE...]",
		Short: "Run the bridge on some interfaces",
		Long: `Run the bridge until it is interrupted. The ports are the interfaces named here,
which may be patterns, and those that the settings name. Flags win over the
settings file. SIGHUP reads the file again. SIGUSR2 ends the daemon for a restart,
and leaves its ports as they are.`,
		Example: "  bridged run eth1 eth2 eth3\n  bridged run --tap br0 'eth*'\n  bridged run --config /etc/bridged/bridged.toml",
	}
	file, applyFlags := fileAndKeyFlags(cmd.Flags(), map[string]string{
		"name":         "the bridge's `name` (default: the host name)",
		"priority":     "spanning tree priority, a multiple `N` of 4096; the lowest is the root (default 32768)",
		"tap":          "make or adopt a local port with this `name`, to give the box an address on the LAN",
		"kernel-cache": "whether the kernel repeats the daemon's decisions: `auto`, true or false (default auto)",
		"metrics":      "`address` for metrics and the live map, or off (default " + config.Default().Metrics + ")",
	})
	var wait time.Duration
	cmd.Flags().Var((*timeFlag)(&wait), "wait", "how long to wait for named interfaces that do not exist yet (default 30s under systemd)")
	applyAll := func(settings *config.Settings, ports []string) error {
		err := applyFlags(settings)
		for _, port := range ports {
			if err == nil {
				err = settings.AddPort(port)
			}
		}
		return err
	}
	cmd.RunE = func(cmd *cobra.Command, ports []string) error {
		log := logging.New(cmd.ErrOrStderr(), g.json)
		defer log.Flush()
		if !cmd.Flags().Changed("wait") && isService() {
			wait = bootWait
		}
		settings := source.Options{
			File:           *file,
			ApplyFlags:     func(settings *config.Settings) error { return applyAll(settings, ports) },
			StateDirectory: stateDirectory(),
		}
		return run(cmd.Context(), daemon.Options{Settings: settings, Socket: g.socket, Log: log, Wait: wait, IsService: isService()})
	}
	return cmd
}

func isService() bool { return os.Getenv("NOTIFY_SOCKET") != "" }

// stateDirectory is the first that systemd has made for the service, if any.
func stateDirectory() string {
	first, _, _ := strings.Cut(os.Getenv("STATE_DIRECTORY"), ":")
	return first
}

// run ends for good with its context, and for a restart at SIGUSR2.
func run(untilStop context.Context, options daemon.Options) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	signal.Ignore(syscall.SIGPIPE) // a reader of the log that goes away must not take the bridge with it
	ctx, release := signal.NotifyContext(untilStop, syscall.SIGUSR2)
	defer release()
	running, err := daemon.Start(ctx, options)
	if err != nil {
		pauseIfService(ctx, options.Log.Logger, err)
		return err
	}
	go reloadAtHangups(ctx, running, hangups)
	<-ctx.Done()
	if untilStop.Err() == nil {
		return running.StopForRestart()
	}
	return running.Stop()
}

// reloadAtHangups runs by itself, so that a stop does not wait for a file.
func reloadAtHangups(ctx context.Context, running *daemon.Daemon, hangups <-chan os.Signal) {
	for {
		select {
		case <-hangups:
			_, _ = running.Reload() // logs its own outcome
		case <-ctx.Done():
			return
		}
	}
}

// pauseIfService keeps a start that fails from spinning: systemd is told to start the daemon again at once.
func pauseIfService(ctx context.Context, log *slog.Logger, cause error) {
	if !isService() {
		return
	}
	log.Error("cannot start", "error", cause)
	select {
	case <-ctx.Done():
	case <-time.After(failurePause):
	}
}
