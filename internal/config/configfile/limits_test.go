package configfile

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"bridged/internal/config/tomldoc"
	"bridged/internal/frame/ether"
)

func TestHugeInputIsRefusedInOneShortLine(t *testing.T) {
	const port, mebibyte = "[[port]]\nname = \"eth1\"\n", 1 << 20
	repeat := strings.Repeat
	long := repeat("ab", 15_000)
	var keys strings.Builder
	for i := range 90_000 {
		fmt.Fprintf(&keys, "k%d = 1\n", i)
	}
	for name, test := range map[string]struct{ text, want string }{
		"key":            {long + " = 1", "the keys here are"},
		"key of a port":  {port + long + " = 1", "the keys here are"},
		"table":          {"[" + long + "]", "the tables are"},
		"value":          {`priority = "` + long + `"`, "a multiple of 4096"},
		"value of words": {`priority = "` + repeat("a b ", 10_000) + `"`, "a multiple of 4096"},
		"escape":         {`"\u001b[2J\n" = {a = 1}`, `\x1b[2J`},
		"name":           {"[[port]]\nname = \"" + long + `"`, "at most"},
		"not TOML":       {long + " " + long, "KEY = VALUE"},
		"list":           {port + "tagged = [" + repeat("1,", 9*mebibyte/2) + "]", ":3: this key or value is longer than 1 MiB"},
		"list of ranges": {port + "tagged = [" + repeat(`"1-4094",`, mebibyte/4) + "]", ":3: this key or value is longer than 1 MiB"},
		"dotted key":     {repeat("a.", 100_000) + "a = 1", "256 keys"},
		"keys":           {keys.String(), "256 keys"},
		"entries":        {repeat(port, 70_000), "65536 entries"},
		"lines":          {repeat("\n", 8*mebibyte) + "x y", "4000000 lines"},
	} {
		_, err := Parse("file", []byte(test.text))
		if err == nil || !strings.Contains(err.Error(), test.want) || len(err.Error()) > 720 || strings.ContainsAny(err.Error(), "\n\x1b") {
			t.Errorf("%s: %.1000q", name, err)
		}
	}
}

func TestARangeHasExactlyItsVLANs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		first := rapid.IntRange(1, int(ether.MaxVLAN)).Draw(t, "first")
		last := rapid.IntRange(first, int(ether.MaxVLAN)).Draw(t, "last")
		var within, outside *ether.VLANSet
		span := fmt.Sprintf("%d-%d", first, last)
		if setVLANs(&within, tomldoc.Text(span)) != nil || setVLANs(&outside, tomldoc.Text("all except "+span)) != nil {
			t.Fatal("it is refused")
		}
		for vlan := range ether.MaxVLAN + 2 {
			isWithin := int(vlan) >= first && int(vlan) <= last
			if within.Has(vlan) != isWithin || outside.Has(vlan) != (!isWithin && vlan >= 1 && vlan <= ether.MaxVLAN) {
				t.Fatalf("VLAN %d: the sets are %v and %v", vlan, within, outside)
			}
		}
	})
}
