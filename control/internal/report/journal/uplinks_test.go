package journal

import (
	"fmt"
	"testing"

	"bridged/internal/api"
)

func TestOnlyUplinksThatHaveChangedAreTold(t *testing.T) {
	const open, waiting, down = api.UplinkOpen, api.UplinkWaiting, api.UplinkDown
	var states uplinkStates
	for _, step := range []struct {
		states []api.UplinkState
		want   string
	}{
		{[]api.UplinkState{open, waiting, waiting}, "map[open:[b up0] waiting:[b up1 b up2]]"},
		{[]api.UplinkState{open, waiting, waiting}, "map[]"},
		{[]api.UplinkState{down, open}, "map[down:[b up0] open:[b up1]]"},
		{[]api.UplinkState{down, open, waiting}, "map[waiting:[b up2]]"},
	} {
		var uplinks []api.Uplink
		for i, state := range step.states {
			uplinks = append(uplinks, api.Uplink{Bridge: "b", Port: fmt.Sprint("up", i), State: state})
		}
		if got := fmt.Sprint(states.update(uplinks)); got != step.want {
			t.Errorf("%v gives %s, want %s", step.states, got, step.want)
		}
	}
}
