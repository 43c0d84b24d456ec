package capture

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"bridged/internal/base/plain"
	"bridged/internal/frame/ether"
	"bridged/internal/host/netdev"
)

// Format is what a capture is turned into.
type Format uint8

// The formats.
const (
	Lines Format = iota
	JSON
	PCAPNG
)

// Options say what Copy writes.
type Options struct {
	Port   string
	Format Format
	// Inner writes hosts' frames without our header or alias, and leaves our other frames out.
	Inner bool
	// Count ends the copy after that many frames, unless it is zero.
	Count int
	Names map[ether.Addr]string
}

type jsonFrame struct {
	Time    time.Time `json:"time"`
	Sent    bool      `json:"sent"`
	Length  int       `json:"length"`
	Summary string    `json:"summary"`
}

// Copy runs until the stream ends or breaks off, and returns how many frames it wrote and how many the daemon left out.
func Copy(out io.Writer, stream io.Reader, o Options) (written int, missed uint64, err error) {
	in, err := NewReader(stream)
	if err != nil {
		return 0, 0, err
	}
	var file *Writer
	switch o.Format {
	case PCAPNG:
		file, err = NewWriter(out, o.Port)
	case JSON:
		_, err = io.WriteString(out, `{"frames": [`)
		defer func() { _, endErr := io.WriteString(out, "\n]}\n"); err = errors.Join(err, endErr) }()
	case Lines:
	}
	for err == nil && (o.Count == 0 || written < o.Count) {
		frame, readErr := in.Read()
		if readErr != nil {
			break
		}
		length := len(frame.Bytes)
		if o.Inner {
			frame.Bytes, length = Inner(frame)
			frame.Meaning = nil
		}
		if frame.Bytes == nil {
			continue
		}
		written++
		if file != nil {
			err = file.Write(frame, length)
		} else {
			err = o.print(out, frame, length, written == 1)
		}
	}
	return written, in.Missed, err
}

func (o *Options) print(out io.Writer, frame netdev.Captured, length int, isFirst bool) error {
	summary := plain.Line(Describe(frame, o.Names))
	if o.Format == Lines {
		_, err := fmt.Fprintf(out, "%s %s %5d  %s\n", frame.At.Format("15:04:05.000000"), map[bool]string{false: "in ", true: "out"}[frame.Sent], length, summary)
		return err
	}
	text, err := json.Marshal(jsonFrame{Time: frame.At, Sent: frame.Sent, Length: length, Summary: summary})
	if err == nil {
		_, err = fmt.Fprintf(out, "%s\n  %s", map[bool]string{false: ","}[isFirst], text)
	}
	return err
}
