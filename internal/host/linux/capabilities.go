package linux

import (
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"bridged/internal/base/problem"
)

// HasCapability reports whether the process may use one of the first 32 capabilities.
func HasCapability(capability int) bool {
	var sets [2]unix.CapUserData
	err := unix.Capget(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &sets[0])
	return err == nil && sets[0].Effective&(1<<capability) != 0
}

// CheckCapabilities says what the process lacks to take interfaces.
func CheckCapabilities() error {
	var missing []string
	if !HasCapability(unix.CAP_NET_ADMIN) {
		missing = append(missing, "CAP_NET_ADMIN")
	}
	if !HasCapability(unix.CAP_NET_RAW) {
		missing = append(missing, "CAP_NET_RAW")
	}
	if len(missing) == 0 {
		return nil
	}
	program, _ := os.Executable() // only for the hint
	return problem.Errorf("missing %s", strings.Join(missing, " and ")).
		Cure("run as root, or grant the capabilities with: setcap cap_net_admin,cap_net_raw,cap_bpf+ep %s", program)
}
