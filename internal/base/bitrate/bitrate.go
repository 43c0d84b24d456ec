// Package bitrate reads, prints and applies rates in bits per second.
package bitrate

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"bridged/internal/base/problem"
)

// Rate is in bits per second.
type Rate uint64

// Limits of a rate.
const (
	minRate Rate = 64_000
	maxRate Rate = 1_000_000_000_000
)

// A capital B alone would mean bytes, so it does not match.
var rateSpelling = regexp.MustCompile(`^([0-9][0-9_]*(?:\.[0-9]+)?)[\s\p{Zs}]*([kKmMgGtT]?)(?:(?i:bits?(?:/s|ps)?)|b|bps|b/s)?$`)

// Parse reads spellings such as 100mbit, 100M, 1 Gbit and 2.5 Gb/s.
func Parse(text string) (Rate, error) {
	parts := rateSpelling.FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil {
		return 0, problem.Errorf("%q is not a rate in bits per second", text).Cure(`write it like "100mbit" or "2.5G"`)
	}
	number, _ := strconv.ParseFloat(strings.ReplaceAll(parts[1], "_", ""), 64) // out of range gives infinity
	if parts[2] != "" {
		number *= math.Pow(1000, float64(1+strings.Index("kmgt", strings.ToLower(parts[2]))))
	}
	if number < float64(minRate) || number > float64(maxRate) {
		return 0, problem.Errorf("%q is not allowed", text).Cure("use a rate from %v to %v", minRate, maxRate)
	}
	return Rate(math.Round(number)), nil
}

func (r Rate) String() string {
	number, unit := float64(r), 0
	for ; number >= 1000 && unit < 4; unit++ {
		number /= 1000
	}
	return fmt.Sprintf("%.6g%sbit", number, []string{"", "k", "m", "g", "t"}[unit])
}

// Time is how long some bytes take at the rate.
func (r Rate) Time(bytes int) time.Duration {
	return time.Duration(uint64(bytes) * 8 * uint64(time.Second) / uint64(r))
}
