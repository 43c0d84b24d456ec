package orphans

import (
	"errors"
	"fmt"
	"testing"

	"bridged/internal/host/nic"
	"bridged/internal/host/nic/nictest"
)

func TestCleanupSparesARunningDaemon(t *testing.T) {
	kernel := nictest.New()
	for _, name := range []string{"clean", "left", "running"} {
		kernel.Add(nictest.NIC(name))
		kernel.Change(name, func(l *nictest.Link) {
			l.Fenced = name != "clean"
			l.TakenByOther = name == "running"
		})
	}
	local := nictest.TAP("br0")
	local.AltNames = []string{nic.LocalPortMark + "4"}
	kernel.Add(local)
	census, err := kernel.Census()
	if err != nil {
		t.Fatal(err)
	}

	if _, err := Cleanup(kernel, census, []string{"running"}); !errors.Is(err, nic.ErrTaken) || !kernel.Link("left").Fenced {
		t.Errorf("by name: %v, or another interface was touched", err)
	}
	done, err := Cleanup(kernel, census, nil)
	if got := fmt.Sprintf("%+v", done); err != nil || got != "{Restored:[left] Deleted:[br0] Running:[running]}" {
		t.Errorf("without names: %s, %v", got, err)
	}
	if kernel.Link("left").Fenced || !kernel.Link("running").Fenced || kernel.IndexOf("br0") != 0 {
		t.Error("the kernel does not agree")
	}
}
