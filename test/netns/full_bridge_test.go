package netns

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/internal/forward"
	"bridged/test/harness"
)

func TestMoreInterfacesThanPortsStopNoReloadAndNoStart(t *testing.T) {
	r := slowRig(t, "ip")
	box, guests := try(r.Namespace("box")).In(r), try(r.Namespace("guests")).In(r)
	var commands strings.Builder
	for n := range forward.MaxPorts {
		fmt.Fprintf(&commands, "link add veth%d type veth peer name eth%[1]d netns %s\n", n, guests.Path())
	}
	file := filepath.Join(r.Dir, "commands")
	r.OK(os.WriteFile(file, []byte(commands.String()), 0o600))
	r.IP(box, "-batch "+file)
	// By its name it would come last.
	try(labhost.Attach(r.Lab, "uplink", &lab.Interface{Box: box, Name: "the-last-uplink"})).In(r)
	settings := guestVeths + harness.PortSettings("the-last-uplink", "")
	d := try(box.StartDaemon(settings)).In(r)
	r.OK(d.Reload(settings))
	r.WaitNote(d, "veth1023 would be one more than the 1024 ports")
	r.Port(d, "the-last-uplink")
	r.IP(box, "link del veth0")
	until(r, "a port for the one that waited", func() (string, bool) {
		_, err := d.Port("veth1023")
		return fmt.Sprint(err), err == nil
	})
	d.Kill() // the namespace takes the ports with it
}
