package daemon

import (
	"errors"
	"net"
	"slices"

	"bridged/internal/daemon/source"
	"bridged/internal/host/linux"
	"bridged/internal/host/nic"
)

// Cleaned is what Cleanup did.
type Cleaned struct {
	Restored []string `json:"restored"`
	// Deleted are local ports.
	Deleted []string `json:"deleted"`
	// Running are the ports of daemons that are alive.
	Running []string `json:"running"`
}

// Cleanup undoes what dead daemons have left on some interfaces, or on all if none is named.
func Cleanup(names []string) (Cleaned, error) {
	done := Cleaned{Restored: []string{}, Deleted: []string{}, Running: []string{}}
	kernel, err := linux.Open()
	if err != nil {
		return done, err
	}
	defer kernel.Close()
	census, err := kernel.Census()
	if err != nil {
		return done, err
	}
	if missing := (plan{census: census}).missing(names); len(missing) > 0 {
		return done, noSuchInterface(missing[0], census)
	}
	if err := linux.CheckCapabilities(); err != nil {
		return done, err
	}
	routed, err := kernel.CountRoutes()
	if err != nil {
		return done, err
	}
	var failures error
	for _, found := range census.Interfaces {
		if len(names) > 0 && !slices.Contains(names, found.Name) {
			continue
		}
		_, inUse := found.Use(routed)
		cleaned, err := kernel.Cleanup(found, inUse)
		if found.IsMadeLocalPort() {
			err = kernel.DeleteLocalPort(found)
		}
		switch {
		case errors.Is(err, nic.ErrTaken) && len(names) == 0:
			done.Running = append(done.Running, found.Name)
		case err != nil:
			failures = errors.Join(failures, err)
		case found.IsMadeLocalPort():
			done.Deleted = append(done.Deleted, found.Name)
		case cleaned:
			done.Restored = append(done.Restored, found.Name)
		}
	}
	return done, failures
}

// Forget removes what a daemon has stored, unless it is running.
func Forget(stateDirectory, socket string) {
	if conn, err := net.Dial("unix", socket); err == nil {
		_ = conn.Close()
		return
	}
	memoryFile(socket).Remove()
	editsFile(socket).Remove()
	reservationsFile(socket).Remove()
	source.Forget(stateDirectory, socket)
}
