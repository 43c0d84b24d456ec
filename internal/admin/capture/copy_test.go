package capture

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"bridged/internal/host/netdev"
)

// stream is a daemon's, with a frame in each direction and three that were missed.
func stream(t *testing.T) *bytes.Buffer {
	var out bytes.Buffer
	file, err := NewWriter(&out, "eth1")
	if err != nil {
		t.Fatal(err)
	}
	frame := append([]byte{2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1, 0x88, 0xb6}, make([]byte, 46)...)
	for _, isSent := range []bool{false, true} {
		if err := file.Write(netdev.Captured{At: time.Unix(1e9, 0), Sent: isSent, Bytes: frame}, len(frame)); err != nil {
			t.Fatal(err)
		}
	}
	if err := file.Missed(3); err != nil {
		t.Fatal(err)
	}
	return &out
}

func TestLinesTellTheDirectionAndEndAtTheCount(t *testing.T) {
	var out strings.Builder
	written, _, err := Copy(&out, stream(t), Options{Count: 1})
	if err != nil || written != 1 || !strings.HasSuffix(out.String(), " in     60  02:00:00:00:00:01 > 02:00:00:00:00:02\n") {
		t.Errorf("%d frames give %q, %v", written, out.String(), err)
	}
}

func TestJSONIsOneDocumentAndMissedFramesAreCounted(t *testing.T) {
	var out bytes.Buffer
	written, missed, err := Copy(&out, stream(t), Options{Format: JSON})
	if err != nil || written != 2 || missed != 3 {
		t.Fatalf("%d are written and %d missed, %v", written, missed, err)
	}
	var doc struct{ Frames []jsonFrame }
	if err := json.Unmarshal(out.Bytes(), &doc); err != nil || len(doc.Frames) != 2 || doc.Frames[0].Sent || !doc.Frames[1].Sent {
		t.Errorf("it is %s, %v", out.String(), err)
	}
}
