package netns

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"bridged/internal/api"
	"bridged/internal/demo/lab"
	"bridged/internal/demo/labhost"
	"bridged/test/harness"
)

func TestTheLastReleasesStoredFilesOpenWhole(t *testing.T) {
	r := sharedRig(t)
	release := harness.LastRelease(t)
	box, key := try(r.Namespace("box")).In(r), filepath.Join(r.Dir, "key")
	for _, name := range []string{"eth1", "eth2", "vm1", "vm2", "added"} {
		try(labhost.Attach(r.Lab, "host", &lab.Interface{Box: box, Name: name})).In(r)
	}
	r.OK(os.WriteFile(key, []byte("# rack 3\nthe key of this whole site\nand the one that comes next\n"), 0o600))
	settings := fmt.Sprintf("security.key_file = %q\n", key) + harness.PortSettings("vm*", "edge = true")
	d := try(box.StartDaemonFrom(release.Binary, settings, "eth1", "eth2")).In(r)
	for _, command := range []string{"set vm* pvid=30", "set vm1 pvid=10 tagged=20,40-42", "remove vm2", "remove eth2", "add added edge=true pvid=7 description=web", "set vm9 pvid=9"} {
		try(d.Command(append([]string{"port"}, strings.Fields(command)...)...)).In(r)
	}
	id := r.Status(d).ID
	d.Upgrade()
	r.OK(d.Restart(syscall.SIGUSR2))

	r.WaitPorts(d, "added/1500 eth1/1500 vm1/1500")
	r.WaitPort(d, "vm1", api.KindAccess, api.StateForwarding)
	r.says(d, "show config", "2 keys", "pvid 10", "tagged 20,40-42", "pvid 7", "description web", "pvid 9")
	r.says(d, "show config vm3", "pvid 30")
	r.WaitHealthy(d)
	if events := try(d.Command("show", "events")).In(r); r.Status(d).ID != id || strings.Contains(events, "without the last daemon's memory") {
		t.Errorf("the ID was %v, and is %v:\n%s", id, r.Status(d).ID, events)
	}
}
