package wire

import (
	"testing"

	"pgregory.net/rapid"

	"bridged/internal/frame/ether"
)

var vlanAdvert = AdvertContent{Uplinks: []AdvertUplink{{
	TreePort: sampleUplinkPort, PortName: "eth0", PVID: 10,
	Lacks: MakeVLANGaps(func(vlan ether.VLAN) bool { return vlan == 10 }),
}}}

func TestGapsHaveNoCarriedVLANAndAllOthersThatFit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		carried := rapid.SliceOfN(rapid.Uint16Max(uint16(ether.MaxVLAN)), 0, 3*MaxVLANGaps).Draw(t, "carried")
		var set ether.VLANSet
		for _, vlan := range carried {
			set.Add(ether.VLAN(vlan))
		}
		sent := AdvertContent{Uplinks: []AdvertUplink{{PVID: 7, Lacks: MakeVLANGaps(set.Has)}}}
		got, err := (&Advert{Body: sent.Body()}).Content()
		if err != nil || !got.Equal(&sent) {
			t.Fatalf("it came back as %+v, %v", got, err)
		}
		for vlan := range ether.MaxVLAN + 1 {
			isLacking := got.Uplinks[0].Lacks.Has(vlan)
			if isLacking && set.Has(vlan) || !isLacking && !set.Has(vlan) && len(carried) < MaxVLANGaps {
				t.Fatalf("VLAN %d is in a gap: %v", vlan, isLacking)
			}
		}
	})
}

// mostGaps has many narrow gaps before a wide one.
func mostGaps() VLANGaps {
	return MakeVLANGaps(func(vlan ether.VLAN) bool { return vlan < 1000 && vlan%2 == 0 })
}

func TestTheWidestGapsAreKept(t *testing.T) {
	if gaps := mostGaps(); !gaps.Has(2000) || !gaps.Has(1) || gaps.Has(997) {
		t.Errorf("the gaps are %v", gaps)
	}
}

func TestBadGapsAreRefused(t *testing.T) {
	for name, b := range map[string][]byte{
		"too many":  append([]byte{MaxVLANGaps + 1}, make([]byte, 4*(MaxVLANGaps+1))...),
		"backwards": {1, 0, 2, 0, 1},
		"too high":  {1, 0, 2, 0x0f, 0xff},
		"cut short": {2, 0, 1, 0, 2},
	} {
		r := reader{rest: b}
		if r.vlanGaps(); !r.malformed {
			t.Errorf("%s: the gaps are accepted", name)
		}
	}
}
