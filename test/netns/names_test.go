package netns

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/test/harness"
)

// underHostName runs the daemon without a name, in a namespace whose host name has escapes.
const underHostName = `#!/bin/sh
case " $* " in *" run "*) set -- "$@" --name= ;; esac
exec unshare --uts sh -c 'printf "box\033[2J\rx" >/proc/sys/kernel/hostname && exec "$@"' - %q "$@"
`

func TestNamesWithTerminalEscapesStayText(t *testing.T) {
	const port, steering = "v\x1b[2J\u009b", "\x1b\u009b\r"
	r := sharedRig(t, "unshare")
	box := try(r.Namespace("box")).In(r)
	host := try(labhost.Attach(r.Lab, "host", &lab.Interface{Box: box, Name: port})).In(r)
	wrapper := filepath.Join(t.TempDir(), "bridged")
	script := fmt.Sprintf(underHostName, harness.Binary)
	r.OK(os.WriteFile(wrapper, []byte(script), 0o700))
	d := try(box.StartDaemonFrom(wrapper, `metrics = "off"`+harness.EdgePort("v*", "learn_limit = 10"))).In(r)
	r.WaitPort(d, port, api.KindAccess, api.StateForwarding)
	r.OK(host.Send(host.Probe(stranger).Frame(0)))
	r.WaitDrops(d, port, "no_ports", 1)
	for _, command := range [][]string{
		{"show", "status"}, {"show", "status", "--island"}, {"show", "ports"}, {"show", "ports", port}, {"show", "ports", port + "x"}, {"show", "events"},
		{"show", "fdb"}, {"show", "vlans"}, {"show", "config"}, {"show", "topology", "--dot"}, {"find", host.Address.String()}, {"fdb", "flush", port + "x"},
	} {
		text, _ := d.Command(command...)
		asJSON, _ := d.Command(append(command, "--json")...)
		if !strings.Contains(text, "[2J") || strings.ContainsAny(text+asJSON, steering) {
			t.Errorf("%q prints %q, and as JSON %q", command, text, asJSON)
		}
	}
	if log := d.Output(); !strings.Contains(log, "[2J") || strings.ContainsAny(log, steering) {
		t.Errorf("the log has %q", log)
	}
}
