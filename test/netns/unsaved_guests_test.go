package netns

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"bridged/internal/api"
	"bridged/test/harness"
)

func TestGuestsByCommandsThatWereNotStoredStayClosed(t *testing.T) {
	r := sharedRig(t, "ip")
	if err := unix.Mount("tmpfs", r.Dir, "tmpfs", 0, "size=256k"); err != nil {
		harness.Skip(t, "cannot mount a tmpfs: %v", err)
	}
	defer func() { _ = unix.Unmount(r.Dir, unix.MNT_DETACH) }()
	d, hosts := r.guestsOfAPattern(harness.PortSettings("ct*", ""), "vm1")
	r.IP(d.Box, "tuntap add tap100 mode tap", "tuntap add tap200 mode tap")
	r.plugGuest(hosts, "ct1")
	r.WaitPort(d, "ct1", api.KindAccess, "")
	r.says(d, "port set vm1 pvid=10", "Changed")
	r.says(d, "port set ct1 description=web", "Changed")
	r.says(d, "port add tap200", "Added")
	if os.WriteFile(filepath.Join(r.Dir, "filler"), make([]byte, 1<<20), 0o600) == nil {
		t.Fatal("there is still room")
	}
	r.says(d, "port set ct1 role=guest pvid=20", "Changed")
	r.says(d, "port add tap100", "Added")
	r.says(d, "port set tap200 description=web", "Changed")
	r.OK(d.Restart(syscall.SIGKILL))

	r.staysClosed(hosts, "ct1", "vm1", 10)
	// As no port, it would have lost its fence.
	r.WaitNote(d, "tap100 stays closed")
	if notes := r.NotesWith(d, "tap200"); len(notes) > 0 {
		t.Errorf("a guest whose command was stored has %v", notes)
	}
	r.says(d, "port set ct1 pvid=20", "Changed")
	r.isInVLAN(hosts, "ct1", 20)
	r.says(d, "show config ct1", "role guest", "description web")
}
