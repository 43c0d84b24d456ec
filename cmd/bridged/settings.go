package main

import (
	"github.com/spf13/pflag"

	"bridged/internal/config"
	"bridged/internal/config/configfile"
)

// settingsFlags adds --config and a flag for each of some keys. The function
// that it returns reads the file anew each time, and lets the flags win.
func settingsFlags(flags *pflag.FlagSet, usages map[string]string) (load func() (*config.Settings, error)) {
	file := flags.String("config", "", "settings `file` (TOML)")
	for name, usage := range usages {
		flags.String(name, "", usage)
	}
	return func() (settings *config.Settings, err error) {
		if settings = config.Default(); *file != "" {
			settings, err = configfile.Load(*file)
		}
		flags.Visit(func(flag *pflag.Flag) {
			if err == nil && usages[flag.Name] != "" {
				err = configfile.Override(settings, flag.Name, flag.Value.String())
			}
		})
		return settings, err
	}
}
