package render

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"bridged/internal/api"
	"bridged/internal/counters"
)

// CacheState says "on", or "off" and why.
func CacheState(state api.CacheState) string {
	if state.On {
		return "on"
	}
	return "off: " + state.Reason
}

// Cache has the kernel cache's figures, and under them a row for each port.
func Cache(doc api.Cache) string {
	var table Table
	table.Row("Kernel cache", CacheState(doc.CacheState))
	if !doc.On {
		return table.String()
	}
	var misses uint64
	var reasons []string
	for _, reason := range slices.Sorted(maps.Keys(doc.Misses)) {
		if count := doc.Misses[reason]; count > 0 {
			misses += count
			reasons = append(reasons, fmt.Sprintf("%d %s", count, reason))
		}
	}
	table.Row("Entries", fmt.Sprintf("%d of %d", doc.Entries, doc.Capacity))
	table.Row("Hits", number(doc.Hits))
	table.Row("Misses", number(misses)+when(misses > 0, ": "+strings.Join(reasons, ", ")))
	return table.String() + "\n" + list(doc.Ports, "No ports.", "PORT,RECEIVED,SENT,NOT CACHED", func(p counters.CachePort) []string {
		return []string{p.Name, number(p.Received), number(p.Sent), describeObstacles(p)}
	})
}

func describeObstacles(p counters.CachePort) string {
	if p.NotReceived == p.NotSent {
		return when(p.NotSent != "", "all frames: "+p.NotSent)
	}
	both := when(p.NotReceived != "", "arriving frames: "+p.NotReceived+"; ") + when(p.NotSent != "", "leaving frames: "+p.NotSent)
	return strings.TrimSuffix(both, "; ")
}
