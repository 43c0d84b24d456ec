// Package scramble has the step of the hashes that the daemon and the kernel cache's programs must agree on.
package scramble

// Mix must stay the same in every release, or the two directions of a flow part ways.
func Mix(x uint64) uint64 {
	x = (x ^ x>>32) * 0x9e3779b97f4a7c15
	return x ^ x>>29
}
