package daemon

import (
	"net"

	"bridged/internal/daemon/logging"
	"bridged/internal/daemon/orphans"
	"bridged/internal/daemon/selection"
	"bridged/internal/daemon/settings/stored"
	"bridged/internal/daemon/source"
	"bridged/internal/daemon/state"
	"bridged/internal/host/linux"
)

// Cleanup undoes what dead daemons have left on some interfaces, or on all if none is named.
func Cleanup(names []string) (done orphans.Cleaned, err error) {
	kernel, err := linux.Open()
	if err != nil {
		return done, err
	}
	defer kernel.Close()
	census, err := kernel.Census()
	if err != nil {
		return done, err
	}
	if missing := selection.Missing(census, names); len(missing) > 0 {
		return done, selection.NoSuchInterface(census, missing[0])
	}
	if err := linux.CheckCapabilities(); err != nil {
		return done, err
	}
	return orphans.Cleanup(kernel, census, names)
}

// freeKeptPorts follows a start that has failed. The box could not use the ports that the last daemon left for this one.
func freeKeptPorts(recalled *state.State, log *logging.Log) {
	var kept []string
	for _, port := range recalled.Ports {
		if found, err := net.InterfaceByIndex(port.Index); err == nil && port.HasName(found.Name) {
			kept = append(kept, found.Name)
		}
	}
	if len(kept) == 0 {
		return
	}
	if done, _ := Cleanup(kept); len(done.Restored) > 0 { // a running daemon's are refused
		log.Info("gave back the last daemon's ports", "interfaces", done.Restored)
	}
}

// Forget removes what a daemon has stored, unless it is running.
func Forget(stateDirectory, socket string) {
	if conn, err := net.Dial("unix", socket); err == nil {
		_ = conn.Close()
		return
	}
	state.Forget(socket)
	stored.Forget(socket)
	source.Forget(stateDirectory, socket)
}
