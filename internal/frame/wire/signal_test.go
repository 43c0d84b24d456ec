package wire

import (
	"encoding/hex"
	"reflect"
	"testing"

	"bridged/internal/frame/ether"
)

var sampleMigration = Migration{Station: 0x0200_5e10_0001, NewPort: 3, OldPort: 4, VLANs: []ether.VLAN{10, 4094}}

func TestMigrationKeepsItsBytesAndFitsASignal(t *testing.T) {
	if got := hex.EncodeToString(sampleMigration.Encode()); got != "02005e100001000300040002000a0ffe" {
		t.Errorf("got %s", got)
	}
	if full := (Migration{VLANs: make([]ether.VLAN, MaxMigrating)}); len(full.Encode()) > maxSignalBody {
		t.Errorf("a full one has %d bytes", len(full.Encode()))
	}
}

func FuzzMigration(f *testing.F) {
	f.Add(sampleMigration.Encode())
	f.Fuzz(func(t *testing.T, b []byte) {
		if first, err := ParseMigration(b); err == nil {
			if second, err := ParseMigration(first.Encode()); err != nil || !reflect.DeepEqual(first, second) {
				t.Errorf("%+v came back as %+v, %v", first, second, err)
			}
		}
	})
}
