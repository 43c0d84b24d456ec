package main

import (
	"strconv"
	"time"

	"github.com/spf13/pflag"

	"bridged/internal/base/timespan"
	"bridged/internal/config"
	"bridged/internal/config/configfile"
)

// fileAndKeyFlags adds --config and a flag for each of some keys. The function that it returns lets the flags win.
func fileAndKeyFlags(flags *pflag.FlagSet, usages map[string]string) (file *string, apply func(*config.Settings) error) {
	file = flags.String("config", "", "settings `file` (TOML)")
	for name, usage := range usages {
		flags.String(name, "", usage)
	}
	return file, func(settings *config.Settings) (err error) {
		flags.Visit(func(flag *pflag.Flag) {
			if err == nil && usages[flag.Name] != "" {
				err = configfile.Override(settings, flag.Name, flag.Value.String())
			}
		})
		return err
	}
}

// settingsFlags is fileAndKeyFlags for a command that reads the settings once.
func settingsFlags(flags *pflag.FlagSet, usages map[string]string) (load func() (*config.Settings, error)) {
	file, apply := fileAndKeyFlags(flags, usages)
	return func() (settings *config.Settings, err error) {
		settings = config.Default()
		if *file != "" {
			if settings, err = configfile.Load(*file); err != nil {
				return nil, err
			}
		}
		return settings, apply(settings)
	}
}

// timeFlag takes a length of time as the settings do. A number alone is seconds.
type timeFlag time.Duration

func (f *timeFlag) Set(text string) error {
	if _, err := strconv.ParseUint(text, 10, 64); err == nil {
		text += "s"
	}
	span, err := timespan.Parse(text)
	*f = timeFlag(span)
	return err
}

// String gives 0 for none, which the help then leaves out.
func (f *timeFlag) String() string {
	if *f == 0 {
		return "0"
	}
	return time.Duration(*f).String()
}

func (*timeFlag) Type() string { return "duration" }
