// Package vm boots Debian's kernels under QEMU, and runs the tests of test/vm/guest and test/netns in them.
package vm

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"bridged/test/harness"
)

var (
	kernelNames = flag.String("kernels", "", "Debian's kernel packages to boot, in place of a 6.1 and a 6.12")
	netnsTests  = flag.String("netns", "", "the pattern of the tests of test/netns to run, in place of the listed ones")
	guestTests  = flag.String("guest", "", "the pattern of the tests of test/vm/guest to run, in place of each boot's own")
	follow      = flag.Bool("follow", false, "print the consoles as they are written")
)

const (
	guestFolder = "test/vm/guest"
	netnsFolder = "test/netns"
)

func TestMain(m *testing.M) {
	var err error
	if payload, err = os.MkdirTemp("", "bridged-vm-"); err != nil {
		fmt.Println(err)
		os.Exit(1)
	}
	status := harness.Main(m)
	_ = os.RemoveAll(payload)
	os.Exit(status)
}

func kernels() []kernel {
	var named []kernel
	for name := range strings.FieldsSeq(*kernelNames) {
		named = append(named, kernel{name: name, pinned: name})
	}
	if named == nil {
		return defaultKernels
	}
	return named
}

var boots = []struct {
	name string
	job
}{
	{"systemd", job{folder: guestFolder, tests: "^TestService", beforeSystemd: "^TestInstall", cables: 2, model: e1000e, skipsKernel: "6.1"}},
	{"cluster", job{folder: guestFolder, tests: "^TestWalkthrough", beforeSystemd: "^TestFreshBox", skipsKernel: "6.12"}},
	{"hostile", job{folder: guestFolder, tests: "^TestHostile", beforeSystemd: "^TestFreshBox", cables: 1, slowCable: 1, model: virtio, twoNodes: true, skipsKernel: "6.12"}},
	{"netns", job{folder: netnsFolder, tests: exactly(withCache), testsWithoutCache: exactly(withoutCache)}},
	{"e1000e", job{folder: guestFolder, tests: "^Test(Driver|Stacked)", cables: 6, model: e1000e}},
	{"virtio", job{folder: guestFolder, tests: "^Test(Driver|SlowNIC)", cables: 7, slowCable: 7, model: virtio}},
	{"kernel", job{folder: guestFolder, tests: "^TestKernel"}},
	{"radio", job{folder: guestFolder, tests: "^TestRadio"}},
}

// chosen applies the flags that replace a boot's own tests.
func (j job) chosen() job {
	if j.folder == guestFolder && *guestTests != "" {
		j.tests = *guestTests
	}
	if j.folder == netnsFolder && *netnsTests != "" {
		j.tests = *netnsTests
		j.testsWithoutCache = ""
	}
	return j
}

func TestGuest(t *testing.T) {
	for _, k := range kernels() {
		image := sync.OnceValues(k.image)
		for _, named := range boots {
			if named.skipsKernel == k.name {
				continue
			}
			t.Run(k.name+"/"+named.name, func(t *testing.T) {
				t.Parallel()
				r := harness.New(t, "qemu-system-x86_64", "apt-get", "cpio", "mke2fs", "depmod", "unxz", "ip", "tc")
				harness.NeedTun(t)
				folder := harness.Try(image()).In(r)
				r.OK(fillPayload())
				t.Log(filepath.Base(folder))
				judge(t, (&machine{Rig: r, job: named.chosen()}).run(folder))
			})
		}
	}
}

var (
	kernelFault = regexp.MustCompile(`(?m)^\[[ 0-9.]+\] (BUG|WARNING|Oops|Kernel panic).*`)
	progress    = regexp.MustCompile(`(?m)^(=== |\[[ 0-9.]+\] ).*\n`)
)

// judge passes a guest whose tests ran and passed, and whose kernel had no complaint.
func judge(t *testing.T, console string) {
	passed := strings.Contains(console, "@@exit 0\n") && strings.Contains(console, "--- PASS")
	if !passed || kernelFault.MatchString(console) {
		t.Fatalf("the guest failed:\n%s", console)
	}
	t.Logf("\n%s", progress.ReplaceAllString(console, ""))
}
