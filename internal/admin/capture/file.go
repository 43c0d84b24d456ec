// Package capture writes, reads and describes the frames of "bridged capture".
package capture

import (
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"bridged/internal/frame/ether"
	"bridged/internal/frame/wire"
	"bridged/internal/host/netdev"
)

// meaningComment starts the comment of an aliased frame, whose offer may be older than the capture.
const meaningComment = "bridged alias "

// Writer writes pcapng, in which a port's two directions are two interfaces.
type Writer struct{ file *pcapgo.NgWriter }

// NewWriter writes the file's start.
func NewWriter(out io.Writer, port string) (*Writer, error) {
	direction := func(name string) pcapgo.NgInterface {
		return pcapgo.NgInterface{Name: port + " " + name, LinkType: layers.LinkTypeEthernet, TimestampResolution: 9}
	}
	file, err := pcapgo.NewNgWriterInterface(out, direction("in"), pcapgo.NgWriterOptions{SectionInfo: pcapgo.NgSectionInfo{Application: "bridged"}})
	if err != nil {
		return nil, err
	}
	_, err = file.AddInterface(direction("out"))
	return &Writer{file}, errors.Join(err, file.Flush())
}

// Write adds a frame, which was length bytes long before it was cut.
func (w *Writer) Write(frame netdev.Captured, length int) error {
	info := gopacket.CaptureInfo{Timestamp: frame.At, CaptureLength: len(frame.Bytes), Length: length}
	if frame.Sent {
		info.InterfaceIndex = 1
	}
	var options pcapgo.NgPacketOptions
	if frame.Meaning != nil {
		options.Comments = []string{meaningComment + hex.EncodeToString(frame.Meaning.Encode())}
	}
	return errors.Join(w.file.WritePacketWithOptions(info, frame.Bytes, options), w.file.Flush())
}

// Missed records how many frames have been left out so far.
func (w *Writer) Missed(frames uint64) error {
	stats := pcapgo.NgInterfaceStatistics{PacketsReceived: pcapgo.NgNoValue64, PacketsDropped: frames}
	return errors.Join(w.file.WriteInterfaceStats(0, stats), w.file.Flush())
}

// Reader reads what a Writer wrote.
type Reader struct {
	file   *pcapgo.NgReader
	Missed uint64
}

// NewReader reads the file's start.
func NewReader(in io.Reader) (r *Reader, err error) {
	r = &Reader{}
	r.file, err = pcapgo.NewNgReader(in, pcapgo.NgReaderOptions{StatisticsCallback: func(_ int, stats pcapgo.NgInterfaceStatistics) { r.Missed = stats.PacketsDropped }})
	return r, err
}

// Read returns the next frame.
func (r *Reader) Read() (netdev.Captured, error) {
	bytes, info, options, err := r.file.ReadPacketDataWithOptions()
	frame := netdev.Captured{At: info.Timestamp.Local(), Sent: info.InterfaceIndex == 1, Bytes: bytes}
	if len(options.Comments) > 0 && len(bytes) >= ether.HeaderLen {
		frame.Meaning = parseComment(options.Comments[0])
	}
	return frame, err
}

// parseComment returns nil for one that gives no meaning.
func parseComment(comment string) *wire.Meaning {
	encoded, hexErr := hex.DecodeString(strings.TrimPrefix(comment, meaningComment))
	meaning, err := wire.ParseMeaning(encoded)
	if hexErr != nil || err != nil {
		return nil
	}
	return &meaning
}

// Inner returns the host's frame within a frame, or of a cut one its first piece,
// and its whole length. It is nil where there is none, and a bare frame is its own.
func Inner(captured netdev.Captured) (inner []byte, length int) {
	frame := captured.Bytes
	if captured.Meaning != nil {
		frame = captured.Meaning.Restore(slices.Concat(make([]byte, ether.TagLen), frame))
		return frame, len(frame)
	}
	if !wire.IsOurs(frame) {
		return frame, len(frame)
	}
	var h wire.Header
	payload, err := h.Parse(frame)
	if err != nil || !h.Kind.CarriesFrame() && h.Kind != wire.KindPlain || h.Piece.Offset > 0 {
		return nil, 0
	}
	return payload, max(len(payload), int(h.Piece.Total))
}
