package netdev

import (
	"bytes"
	"os/exec"
	"testing"
)

// The linter's layers see only direct imports, and both of these use this package.
func TestThePurePackagesLinkNothingThatSpeaksToTheKernel(t *testing.T) {
	for _, pure := range []string{"bridged/control", "bridged/internal/host/nic/nictest"} {
		linked, err := exec.Command("go", "list", "-deps", pure).CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, linked)
		}
		for _, library := range []string{"github.com/cilium/ebpf", "github.com/vishvananda/netlink", "github.com/safchain/ethtool"} {
			if bytes.Contains(linked, []byte(library)) {
				t.Errorf("%s links %s", pure, library)
			}
		}
	}
}
