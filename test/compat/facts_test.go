package compat

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// facts maps the names that a version offers to what each is. A later version may only add to them.
type facts map[string]string

// anything is for a name that only has to be there.
const anything = ""

// brokenBy lists what a later version has lost or changed.
func (f facts) brokenBy(later facts) (breaks []string) {
	for _, name := range slices.Sorted(maps.Keys(f)) {
		now, exists := later[name]
		switch {
		case !exists:
			breaks = append(breaks, name+" is gone")
		case f[name] != anything && f[name] != now:
			breaks = append(breaks, fmt.Sprintf("%s was %q and is %q", name, f[name], now))
		}
	}
	return breaks
}

// keeps wants all of the release's facts today, and wants there to be some.
func (r *rig) keeps(subject string, release, today facts) {
	r.Helper()
	if len(release) == 0 {
		r.Errorf("%s: found nothing in the release", subject)
	}
	if breaks := release.brokenBy(today); len(breaks) > 0 {
		r.Errorf("%s:\n%s", subject, strings.Join(breaks, "\n"))
	}
}
