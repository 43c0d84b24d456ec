// Package stats holds the few statistics that reports share.
package stats

import "gonum.org/v1/gonum/stat"

// Mean is zero for no values.
func Mean(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return stat.Mean(values, nil)
}

// Variation is the population standard deviation over the mean.
func Variation(counts []uint64) float64 {
	values := make([]float64, len(counts))
	for i, count := range counts {
		values[i] = float64(count)
	}
	if len(values) < 2 || Mean(values) == 0 {
		return 0
	}
	return stat.PopStdDev(values, nil) / Mean(values)
}
