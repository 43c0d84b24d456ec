// Package source gets a daemon its settings: from the file and the flags, or else the last good ones. No file makes it wait for long.
package source

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"sync"
	"time"

	"bridged/internal/base/problem"
	"bridged/internal/base/textfile"
	"bridged/internal/config"
	"bridged/internal/config/configfile"
	"bridged/internal/frame/wire"
)

const (
	// patience is how long a file may take while there are other settings to go by.
	patience = 2 * time.Second
	// firstPatience is for a start that has none.
	firstPatience = 5 * time.Second
)

// Options say where settings come from.
type Options struct {
	// File may be empty.
	File string
	// ApplyFlags puts the command line over the file's settings.
	ApplyFlags func(*config.Settings) error
	// StateDirectory outlasts a reboot. Without one the last good settings are kept beside the socket.
	StateDirectory string
}

// Source is safe for concurrent use.
type Source struct {
	options  Options
	files    waiter
	lastGood *lastGood

	mu      sync.Mutex
	inForce Loaded
	// refusal is why the file, as the last reload found it, would not start a daemon.
	refusal error
}

// Loaded are settings with the text that they were read from.
type Loaded struct {
	Settings *config.Settings
	text     []byte
	// fileErr is why these are the last good ones, and keyErr why they lack their keys.
	fileErr, keyErr error
}

// New reads the last good settings of the daemon with a control socket.
func New(options Options, socket string) *Source {
	return &Source{options: options, lastGood: recallLastGood(options, socket)}
}

// reading is how files are read.
type reading struct {
	patience time.Duration
	// takesPipes is for a start alone. A pipe that has been read would seem an empty file.
	takesPipes bool
}

// Load reads the settings for a start.
func (s *Source) Load() (Loaded, error) {
	if s.lastGood.recalled != nil {
		return s.load(reading{patience: patience, takesPipes: true})
	}
	return s.load(reading{patience: firstPatience, takesPipes: true})
}

// Reload reads them again.
func (s *Source) Reload() (Loaded, error) { return s.load(reading{patience: patience}) }

func (s *Source) load(how reading) (loaded Loaded, err error) {
	if s.options.File != "" {
		if loaded.text, err = s.readText(how); err != nil {
			return Loaded{}, err
		}
	}
	if loaded.Settings, err = s.parse(loaded.text); err != nil {
		return Loaded{}, err
	}
	if loaded.Settings, err = s.withKeys(loaded.Settings, how); err != nil {
		return Loaded{}, &keyError{error: err, text: loaded.text}
	}
	return loaded, nil
}

// keyError is for a settings file that is sound, but for the key file that it names.
type keyError struct {
	error
	text []byte
}

func (e *keyError) Unwrap() error { return e.error }

// read runs a call that reads a file, and gives up as the reading says.
func read[T any](s *Source, file string, how reading, call func() (T, error)) (T, error) {
	return await(&s.files, file, how.patience, func() (none T, _ error) {
		// Any other fault shows when it is read.
		if info, err := os.Stat(file); err == nil && !how.takesPipes && info.Mode().Type() == fs.ModeNamedPipe {
			return none, problem.Errorf("%s is a pipe, which cannot be read again", file).Cure("make it a regular file")
		}
		return call()
	})
}

func (s *Source) readText(how reading) ([]byte, error) {
	return read(s, s.options.File, how, func() ([]byte, error) { return textfile.Read(s.options.File) })
}

func (s *Source) parse(text []byte) (settings *config.Settings, err error) {
	settings = config.Default()
	if s.options.File != "" {
		if settings, err = configfile.ParseWithoutKeys(s.options.File, text); err != nil {
			return nil, err
		}
	}
	if err := s.options.ApplyFlags(settings); err != nil {
		return nil, err
	}
	host, _ := os.Hostname() // a bridge works without a name of its own
	settings.Name = cmp.Or(settings.Name, wire.Printable(host), "bridged")
	return settings, nil
}

func (s *Source) withKeys(settings *config.Settings, how reading) (*config.Settings, error) {
	if settings.KeyFile == "" {
		return settings, nil
	}
	keyed := *settings // a reader that is given up may still write to it
	return read(s, keyed.KeyFile, how, func() (*config.Settings, error) { return &keyed, configfile.LoadKeys(&keyed) })
}

// Former returns the last good settings without their keys, or nil if there are none other than those loaded.
func (s *Source) Former(loaded Loaded) *config.Settings {
	if !s.lastGood.differsFrom(loaded.text) {
		return nil
	}
	former, _ := s.parse(s.lastGood.recalled.Text) // those that this release refuses are none
	return former
}

// FallBack returns the last good settings, after a start has failed with those
// that Load gave, if it gave any. They get the keys that their key file has now.
func (s *Source) FallBack(tried Loaded, cause error) (_ Loaded, exist bool) {
	good := s.lastGood.recalled
	if good == nil || tried.Settings != nil && !s.lastGood.differsFrom(tried.text) {
		return Loaded{}, false
	}
	settings, err := s.parse(good.Text)
	if err != nil {
		return Loaded{}, false
	}
	loaded := Loaded{text: good.Text}
	if lack, lacksKeys := errors.AsType[*keyError](cause); lacksKeys && !s.lastGood.differsFrom(lack.text) {
		loaded.keyErr = cause
	} else {
		loaded.fileErr = cause
		loaded.Settings, loaded.keyErr = s.withKeys(settings, reading{patience: patience, takesPipes: true})
	}
	if loaded.keyErr != nil {
		// No neighbour can prove a key that nobody knows.
		settings.Keys = wire.Keys{[]byte(rand.Text())}
		loaded.Settings = settings
	}
	return loaded, true
}

// HasChanged reports whether the file now has another text than some settings were read from, or none.
func (s *Source) HasChanged(settings *config.Settings) bool {
	file := s.options.File
	hasChanged, err := await(&s.files, file, patience, func() (bool, error) { return configfile.HasFileChanged(settings), nil })
	return hasChanged || err != nil
}
