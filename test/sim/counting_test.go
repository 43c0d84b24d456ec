package sim

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// The dead root's word goes round between the daemon and the switch, until the daemon refuses it.
func TestCountingWithAStandardSwitchEndsWithinASecond(t *testing.T) {
	t.Parallel()
	const scenario = `seed %d
		bridge r
		bridge a | priority = %d
		standard x
		link ra r a
		link one a x delay=%dus
		link two a x delay=%dus
		settle
		%s
		run 1s
		expect root a | %s
		expect root x | %[6]s
		run 2s
		expect reaches x | a
		settle`
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		priority := []int{32768, 61440}[seed%2]
		heir := []string{"a", "x"}[seed%2]
		fault := []string{"cut ra", "kill r\nrun 325ms"}[seed/2%2]
		mustPlay(t, fmt.Sprintf(scenario, seed, priority, 20+random.IntN(1000), 20+random.IntN(1000), fault, heir))
	}
}
