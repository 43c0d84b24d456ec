package uplinks

import (
	"slices"
	"testing"
	"time"

	"bridged/internal/base/mono"
	"bridged/internal/frame/wire"
)

func uplinkAt(bridge wire.BridgeID, state wire.UplinkState, opening uint32) *wire.AdvertUplink {
	return &wire.AdvertUplink{TreePort: wire.TreePort{Bridge: bridge, Port: 0x8001}, State: state, Opening: opening}
}

func TestARoundIsOwedWhereTheOutsideMayHaveLearnedAnotherWay(t *testing.T) {
	open := func(bridge wire.BridgeID, opening uint32) *wire.AdvertUplink {
		return uplinkAt(bridge, wire.UplinkForwarding, opening)
	}
	blocked := func(bridge wire.BridgeID, opening uint32) *wire.AdvertUplink {
		return uplinkAt(bridge, wire.UplinkBlocked, opening)
	}
	type uplinks = []*wire.AdvertUplink
	h := history{uplinks: map[uplinkKey]*sighting{}}
	for _, step := range []struct {
		event string
		all   uplinks
		want  []wire.BridgeID
	}{
		{"the first opens", uplinks{open(1, 1), blocked(2, 0)}, []wire.BridgeID{1}},
		{"the tree changes", nil, nil},
		{"it stands again", uplinks{open(1, 1), blocked(2, 0)}, nil},
		{"the mesh is cut", uplinks{open(2, 1)}, []wire.BridgeID{2}},
		{"it heals", uplinks{open(1, 1), blocked(2, 1)}, []wire.BridgeID{1}},
		{"the second has opened and closed unseen", uplinks{open(1, 1), blocked(2, 2)}, []wire.BridgeID{1}},
		{"the first has closed and opened unseen", uplinks{open(1, 2), blocked(2, 2)}, []wire.BridgeID{1}},
		{"the second takes over", uplinks{blocked(1, 2), open(2, 3)}, []wire.BridgeID{2}},
		{"the first's opening is heard of first", uplinks{open(1, 3), open(2, 3)}, []wire.BridgeID{1}},
		{"and then the second's closing", uplinks{open(1, 3), blocked(2, 3)}, nil},
	} {
		h.follow(step.all, 1)
		owed := h.owed()
		h.settle(owed)
		var got []wire.BridgeID
		for _, id := range owed {
			got = append(got, id.Bridge)
		}
		if !slices.Equal(got, step.want) {
			t.Errorf("%s: rounds for %v, want %v", step.event, got, step.want)
		}
	}
}

func TestAnUplinkThatHasLeftIsForgotten(t *testing.T) {
	h := history{uplinks: map[uplinkKey]*sighting{}}
	h.follow([]*wire.AdvertUplink{uplinkAt(1, wire.UplinkForwarding, 1)}, 1)
	h.follow(nil, 2)
	h.follow(nil, mono.Time(maxAbsence+time.Second))
	if len(h.uplinks) > 0 {
		t.Error("it is still known")
	}
}
