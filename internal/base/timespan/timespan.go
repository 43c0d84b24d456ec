// Package timespan reads lengths of time as people write them.
package timespan

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"bridged/internal/base/problem"
)

const day = 24 * time.Hour

var units = map[string]time.Duration{
	"us": time.Microsecond, "usec": time.Microsecond, "microsecond": time.Microsecond,
	"ms": time.Millisecond, "msec": time.Millisecond, "millisecond": time.Millisecond,
	"s": time.Second, "sec": time.Second, "second": time.Second,
	"m": time.Minute, "min": time.Minute, "minute": time.Minute,
	"h": time.Hour, "hr": time.Hour, "hour": time.Hour,
	"d": day, "day": day,
	"w": 7 * day, "week": 7 * day,
}

var (
	term  = regexp.MustCompile(`^(\d+(?:\.\d+)?|\.\d+)([a-z]+)`)
	clock = regexp.MustCompile(`^(\d+):([0-5]\d):([0-5]\d)$`)
)

// Parse reads spellings such as 100ms, 5min, 1 hour 30 minutes, 2d and 00:05:00. Every number but 0 needs its unit.
func Parse(text string) (time.Duration, error) {
	compact := strings.ToLower(strings.Join(strings.Fields(text), ""))
	if span, err := time.ParseDuration(compact); err == nil {
		return span, nil
	}
	span, isSpan := sum(clock.ReplaceAllString(compact, "${1}h${2}m${3}s"))
	if !isSpan {
		return 0, problem.Errorf("%q is not a length of time", text).Cure(`write it like "100ms", "30s" or "5min"`)
	}
	return span, nil
}

func sum(terms string) (span time.Duration, isSpan bool) {
	var total float64
	for rest := terms; rest != ""; {
		parts := term.FindStringSubmatch(rest)
		if parts == nil {
			return 0, false
		}
		number, _ := strconv.ParseFloat(parts[1], 64) // out of range gives infinity
		unit, isUnit := unitNamed(parts[2])
		if !isUnit {
			return 0, false
		}
		total += number * float64(unit)
		rest = rest[len(parts[0]):]
	}
	return time.Duration(math.Round(total)), terms != "" && total < math.MaxInt64
}

func unitNamed(name string) (time.Duration, bool) {
	if len(name) > len("ms") {
		name = strings.TrimSuffix(name, "s")
	}
	unit, isUnit := units[name]
	return unit, isUnit
}
