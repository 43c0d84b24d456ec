package compat

import (
	"fmt"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/labnet"
	"bridged/internal/planning/topology"
	"bridged/test/harness"
)

// scene is a ring of one version's daemons that have something to tell: stations, a reservation and a note.
type scene struct {
	*rig
	// near is the bridge to ask.
	near, far *labnet.Bridge
}

// sparePort is an interface of the near box that is no port.
const sparePort = "spare"

func newScene(t *testing.T, v harness.Version) scene {
	t.Helper()
	r := labRig(t)
	// The note is about the short key.
	plan := harness.Settings(r.keySettings("short"))
	plan.Binaries = map[string]string{"": v.Binary}
	r.Launch(topology.Ring(3), plan)
	r.EveryoneReaches(r.Hosts())
	s := scene{rig: r, near: r.Bridges[1], far: r.Bridges[2]}
	r.OK(r.Cable(new(s.near.Box.Interface(sparePort)), new(s.far.Box.Interface(sparePort)), 1500))
	r.Transfer(s.near.Host.Box, s.far.Host.Box, s.far.Host.IPv4, 1) // so that find knows an IP address
	harness.Until(r.Rig, "a note here and at the others", func() (api.Status, bool) {
		status := r.Status(s.near.Daemon)
		return status, len(status.Notes) > 0 && len(status.TroubledBridges) > 0
	})
	try(s.near.Daemon.Command(reserveAdd(s.near, s.far, 5)...)).In(r)
	return s
}

func (r *rig) keySettings(key string) string {
	r.Helper()
	return fmt.Sprintf("security.key_file = %q\n", r.write("key", key+"\n"))
}

func reserveAdd(from, to *labnet.Bridge, pcp int) []string {
	return []string{"reserve", "add", "--from", from.Host.Address.String(), "--to", to.Host.Address.String(), "--rate=1mbit", fmt.Sprint("--pcp=", pcp)}
}
