package control

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"bridged/fdb"
	"bridged/internal/base/mono"
	"bridged/internal/config"
	"bridged/internal/forward"
	"bridged/internal/host/netdev"
)

func TestALagIsBlamedOnWhatIsShort(t *testing.T) {
	for cause, isMemory := range map[string]bool{"short of memory": true, "short of CPU": false} {
		b := New(Identity{ID: 2, Boot: 1, Random: rand.New(rand.NewPCG(1, 0)).Uint64}, config.Default(), fdb.New(16), mono.Now())
		loop := NewLoop(b, &watchedPlane{onPublish: func(*forward.Table) {}}, slog.New(slog.DiscardHandler))
		loop.IsShortOfMemory = func() bool { return isMemory }
		b.SetPort(0, netdev.Device{Name: "eth1", Address: 2, Carrier: true, MTU: 1500})
		for range 2 {
			time.Sleep(loop.step().Sub(mono.Now()) + 100*time.Millisecond)
			loop.advance()
		}
		if notes := fmt.Sprint(b.Report.Snapshot().Status.Notes); !strings.Contains(notes, cause) || strings.Count(notes, "short of") != 1 {
			t.Errorf("want only %q in %s", cause, notes)
		}
	}
}
