// Package captures gives tests the frames of real switches, which are kept
// outside the project: in shared/captures beside it, or where BRIDGED_CAPTURES says.
package captures

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/google/gopacket/pcapgo"
)

// File is one capture.
type File struct {
	Name   string
	Frames [][]byte
}

// Dir is where the captures are looked for, by a test two levels below the project's top.
func Dir() string { return cmp.Or(os.Getenv("BRIDGED_CAPTURES"), "../../../shared/captures") }

// All reads every capture.
func All() ([]File, error) {
	paths, err := filepath.Glob(filepath.Join(Dir(), "*.pcap"))
	if err != nil || len(paths) == 0 {
		return nil, fmt.Errorf("no captures in %s", Dir())
	}
	files := make([]File, len(paths))
	for i, path := range paths {
		if files[i], err = read(path); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return files, nil
}

func read(path string) (File, error) {
	file := File{Name: filepath.Base(path)}
	in, err := os.Open(path)
	if err != nil {
		return file, err
	}
	defer in.Close()
	reader, err := pcapgo.NewReader(in)
	for err == nil {
		var frame []byte
		if frame, _, err = reader.ReadPacketData(); err == nil {
			file.Frames = append(file.Frames, frame)
		}
	}
	if errors.Is(err, io.EOF) {
		return file, nil
	}
	return file, err
}
