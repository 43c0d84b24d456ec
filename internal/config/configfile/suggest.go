package configfile

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"bridged/internal/base/spelling"
)

// Keys lists the keys of every table. The top level is under the empty name.
func Keys() map[string][]string {
	all := map[string][]string{
		"port":        slices.Sorted(maps.Keys(portKeys)),
		"static":      slices.Sorted(maps.Keys(staticKeys)),
		"reservation": slices.Sorted(maps.Keys(reservationKeys)),
	}
	for table, known := range tableKeys {
		all[table] = slices.Sorted(maps.Keys(known))
	}
	return all
}

func qualified(table, key string) string { return strings.TrimPrefix(table+"."+key, ".") }

func suggestKey(table, key string) string {
	all := Keys()
	best, bestTable := spelling.Nearest(key, all[table]), table
	for _, other := range slices.Sorted(maps.Keys(all)) {
		// Another table wins only with a close match.
		if near := spelling.Nearest(key, all[other]); spelling.Distance(key, near) < min(spelling.Distance(key, best), 3) {
			best = near
			bestTable = other
		}
	}
	_, repeated := repeatedTables()[bestTable]
	switch {
	case bestTable == table:
		return fmt.Sprintf("did you mean %q?", best)
	case bestTable == "":
		return fmt.Sprintf("did you mean %q, above the first table?", best)
	case repeated:
		return fmt.Sprintf("did you mean %q under [[%s]]?", best, bestTable)
	default:
		return fmt.Sprintf("did you mean %q under [%s]?", best, bestTable)
	}
}
