package compat

import (
	"log/slog"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/demo/labnet"
	"bridged/test/harness"
)

// logOf returns the log of a daemon from its start to its end, with a note and a port that opens.
func (r *rig) logOf(v harness.Version) []byte {
	r.Helper()
	box := try(r.Namespace("box")).In(r)
	try(labhost.Attach(r.Lab, "host", &lab.Interface{Box: box, Name: labnet.HostPort})).In(r)
	settings := r.keySettings("short") + harness.EdgePort(labnet.HostPort, "")
	d := try(box.StartDaemonFrom(v.Binary, settings, "--json")).In(r)
	harness.Until(r.Rig, "the port and the note in the log", func() (string, bool) {
		log := d.Output()
		return log, strings.Contains(log, string(api.StateForwarding)) && strings.Contains(log, slog.LevelWarn.String())
	})
	r.OK(d.Reload(settings), d.Stop())
	return []byte(d.Output())
}

func TestTheLogsJSON(t *testing.T) {
	t.Parallel()
	r := labRig(t)
	reader := r.keyReader()
	r.keeps("run --json", reader.keys(r.logOf(r.release)), reader.keys(r.logOf(r.today)))
}
