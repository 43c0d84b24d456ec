package spelling

import "testing"

func TestOnlyAClearSlipGetsAGuess(t *testing.T) {
	candidates := []string{"priority", "mtu", "cost", "cast"}
	for word, want := range map[string]string{"Priorty": "priority", "mut": "mtu", "mtx": "", "host": "", "cust": "", "": ""} {
		if meant, isSlip := Slip(word, candidates); isSlip != (want != "") || isSlip && meant != want {
			t.Errorf("%q gives %q and %v, want %q", word, meant, isSlip, want)
		}
	}
}
