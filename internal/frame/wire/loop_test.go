package wire

import (
	"slices"
	"testing"

	"bridged/internal/frame/ether"
)

var (
	sampleLoopProbe = LoopProbe{Origin: 0x0200_0000_0001, Port: 2, VLAN: 10, Nonce: 0x0102030405060708}
	sampleLoopNews  = LoopNews{
		Step:  LoopSighted,
		Probe: sampleLoopProbe,
		End:   LoopEnd{Bridge: 0x0200_0000_0002, Port: 3, Rank: EdgePort, Name: "eth1"},
	}
)

func TestALoopProbeIsDataToOtherDaemons(t *testing.T) {
	for _, tagged := range []bool{false, true} {
		frame := sampleLoopProbe.Frame(2, tagged)
		if probe, isProbe := ParseLoopProbe(frame); !isProbe || probe != sampleLoopProbe {
			t.Errorf("%x came back as %+v", frame, probe)
		}
		if IsOurs(frame) || IsControl(frame) {
			t.Errorf("%x would not be passed on", frame)
		}
	}
}

func TestUnderAProvidersTagALoopProbeIsNone(t *testing.T) {
	for _, tagged := range []bool{false, true} {
		frame := slices.Insert(sampleLoopProbe.Frame(2, tagged), ether.TypeOffset, 0x88, 0xa8, 0, 10)
		if _, isProbe := ParseLoopProbe(frame); isProbe {
			t.Errorf("%x is a probe", frame)
		}
	}
}

func FuzzLoop(f *testing.F) {
	f.Add(sampleLoopProbe.Frame(2, true))
	f.Add(sampleLoopNews.Encode())
	f.Fuzz(func(t *testing.T, b []byte) {
		if first, err := ParseLoopNews(b); err == nil {
			if second, err := ParseLoopNews(first.Encode()); err != nil || first != second {
				t.Errorf("%+v came back as %+v, %v", first, second, err)
			}
		}
		if len(b) < ether.HeaderLen {
			return
		}
		if first, isProbe := ParseLoopProbe(b); isProbe {
			if second, _ := ParseLoopProbe(first.Frame(2, false)); first != second {
				t.Errorf("%+v came back as %+v", first, second)
			}
		}
	})
}
