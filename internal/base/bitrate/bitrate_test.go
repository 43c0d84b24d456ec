package bitrate

import "testing"

func TestSpellingsOfARate(t *testing.T) {
	for text, want := range map[string]string{"100M": "100mbit", "2.5 Gb/s": "2.5gbit", "64_000": "64kbit", " 1 Tbit ": "1tbit"} {
		if rate, err := Parse(text); rate.String() != want || err != nil {
			t.Errorf("%q gives %v and %v, want %s", text, rate, err, want)
		}
	}
}

func TestBytesAndRatesOutOfRangeAreRefused(t *testing.T) {
	for _, text := range []string{"100MB", "100 MB/s", "2,5G", "63k", "1.1T", "-1M", ""} {
		if rate, err := Parse(text); err == nil {
			t.Errorf("%q is taken as %v", text, rate)
		}
	}
}
