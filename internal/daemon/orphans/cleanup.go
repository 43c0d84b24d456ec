package orphans

import (
	"errors"
	"slices"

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
func Cleanup(kernel nic.Kernel, census *nic.Census, names []string) (Cleaned, error) {
	done := Cleaned{Restored: []string{}, Deleted: []string{}, Running: []string{}}
	routes, err := kernel.CountRoutes()
	if err != nil {
		return done, err
	}
	var failures error
	for _, found := range census.Interfaces {
		if len(names) > 0 && !slices.Contains(names, found.Name) {
			continue
		}
		_, inUse := found.Use(routes)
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
