package topology

import (
	"fmt"

	"bridged/internal/base/plain"
)

// Limits of a topology.
const (
	MaxBridges = 2500
	MaxLinks   = 50_000
)

// Limits of its file, which leave room for what is left out. They keep a wrong file from taking minutes or gigabytes.
const (
	// maxNodes allows a host on every link, and maxEdges every link several times.
	maxNodes = MaxBridges + MaxLinks
	maxEdges = 4 * MaxLinks
	// maxParts is 30 words, tags or values for each link.
	maxParts = 30 * MaxLinks
	// maxDepth is also that of the libraries for XML and YAML.
	maxDepth = 10_000
	// maxText is the size of a name, or of an attribute that is read.
	maxText = 16 << 10
	// maxUnknownValues is how many of them are listed as left out.
	maxUnknownValues = MaxBridges + MaxLinks
	// headSize is how much of a file is searched for its format and its encoding.
	headSize = 256 << 10
)

var (
	errManyBridges = fmt.Errorf("there are more than %d bridges, the most that can be planned; split the network", MaxBridges)
	errManyLinks   = fmt.Errorf("there are more than %d links; split the network", MaxLinks)
	errManyNodes   = fmt.Errorf("there are more than %d nodes, and at most %d bridges can be planned; split the network", maxNodes, MaxBridges)
	errManyParts   = fmt.Errorf("the file has more than %d words, tags or values, the most that are read; split the network, or save it without its layout", maxParts)
	errTooDeep     = fmt.Errorf("the file nests more than %d levels deep; check its brackets", maxDepth)
)

func checkLength(text string) error {
	if len(text) > maxText {
		return fmt.Errorf("%.40q… is longer than %d bytes, the most for a name or a value; shorten it", text, maxText)
	}
	return nil
}

// linkName is for one that is left out, as thousands between the same long names may be.
func linkName(from, to string) string { return shortName(from) + " -- " + shortName(to) }

func shortName(name string) string {
	const most = 200
	return plain.Shorten(name, most, 0)
}
