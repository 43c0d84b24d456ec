package deaf

import (
	"testing"

	"bridged/internal/host/netdev"
)

// look is what has happened since the one before.
type look struct{ counted, data, control uint64 }

func TestOnlyADeafPortIsTakenForDeaf(t *testing.T) {
	quiet := look{}
	for name, test := range map[string]struct {
		isHardware bool
		cycle      []look
		// deafAt is the look that confirms it, or zero.
		deafAt int
	}{
		"a stream that nobody hears":     {true, []look{{counted: 20}}, 3},
		"the same, beside hellos":        {true, []look{{counted: 20, control: 2}}, 3},
		"one ARP a second":               {false, []look{{counted: 1}, quiet, quiet, quiet, quiet}, 11},
		"an idle core link":              {false, []look{{counted: 2, control: 2}}, 0},
		"hellos between the two counts":  {false, []look{{counted: 1, control: 2}, {counted: 3, control: 2}}, 0},
		"a frame between the two counts": {false, []look{{data: 1}, {counted: 1}}, 0},
		"a driver that counts late":      {true, []look{{control: 2}, {control: 2, data: 50}, {control: 2}, {control: 2}, {counted: 60, control: 2}}, 0},
		"counters renewed each second":   {true, []look{{counted: 100}, quiet, quiet, quiet, quiet}, 11},
		"those, beside hellos":           {true, []look{{counted: 100, control: 2}, {control: 2}, {control: 2}, {control: 2}, {control: 2}}, 11},
		"those, on an idle core link":    {true, []look{{counted: 10, control: 2}, {control: 2}, {control: 2}, {control: 2}, {control: 2}}, 0},
		"a pause frame now and then":     {true, []look{{counted: 1}, quiet}, 0},
	} {
		var l Watch
		var received uint64
		var heard netdev.RxState
		l.Compare(received, heard, test.isHardware)
		deafAt := 0
		for n := 0; n < 100 && deafAt == 0; n++ {
			step := test.cycle[n%len(test.cycle)]
			received += step.counted
			heard.Data += step.data
			heard.Control += step.control
			l.Compare(received, heard, test.isHardware)
			if l.IsDeaf() {
				deafAt = n + 1
			}
		}
		if deafAt != test.deafAt {
			t.Errorf("%s: deaf at look %d, want %d", name, deafAt, test.deafAt)
		}
	}
}
