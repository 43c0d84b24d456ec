package nic

import (
	"fmt"

	"github.com/safchain/ethtool"
)

// largeReceive merges TCP segments in a way that cannot be undone, so such frames cannot be forwarded.
const largeReceive = "rx-lro"

// wantsLRO also counts a wish that the driver cannot grant yet.
func wantsLRO(name string) bool {
	tool, err := ethtool.NewEthtool()
	if err != nil {
		return false
	}
	defer tool.Close()
	features, _ := tool.FeaturesWithState(name) // an interface that cannot tell has none
	return features[largeReceive].Requested
}

func setLRO(name string, on bool) error {
	tool, err := ethtool.NewEthtool()
	if err == nil {
		defer tool.Close()
		err = tool.Change(name, map[string]bool{largeReceive: on})
	}
	if err != nil {
		return fmt.Errorf("switch large receive offload on %s: %w; try it with ethtool -K", name, err)
	}
	return nil
}
