package web

import (
	"slices"
	"testing"

	"bridged/internal/api"
	"bridged/internal/config"
	"bridged/internal/frame/ether"
)

func TestThePathAlongTheTreeAvoidsABackupLink(t *testing.T) {
	const leastUrgent = 1
	link := func(a, b ether.Addr) api.TopologyLink {
		return api.TopologyLink{A: api.LinkEnd{ID: a}, B: api.LinkEnd{ID: b}, Cost: 1}
	}
	island := api.Topology{
		Self:    2,
		Root:    6,
		Bridges: []api.TopologyBridge{{ID: 2}, {ID: 4}, {ID: 6}},
		Links:   []api.TopologyLink{link(2, 6), link(2, 4), link(4, 6)},
	}
	s := &site{Source: Source{Settings: config.Default}}
	for isBackup, want := range map[bool][]int{false: {0}, true: {1, 2}} {
		island.Links[0].Backup = isBackup
		if paths := s.paths(t.Context(), island, island.Root); len(paths) == 0 || !slices.Equal(paths[leastUrgent], want) {
			t.Errorf("with backup = %v the paths are %v, want %v for the least urgent", isBackup, paths, want)
		}
	}
}
