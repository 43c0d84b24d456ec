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

	"github.com/gopacket/gopacket/pcapgo"
)

// File is one capture.
type File struct {
	Name   string
	Frames [][]byte
}

// Dir is where the captures are looked for, by a test anywhere in the project.
func Dir() string {
	return cmp.Or(os.Getenv("BRIDGED_CAPTURES"), filepath.Join(projectTop(), "../shared/captures"))
}

// projectTop is the nearest folder with a go.mod.
func projectTop() string {
	dir, _ := os.Getwd() // without one, no captures are found
	for dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
		dir = filepath.Dir(dir)
	}
	return dir
}

// All reads every capture.
func All() ([]File, error) {
	paths, err := filepath.Glob(filepath.Join(Dir(), "*.pcap"))
	if err != nil || len(paths) == 0 {
		return nil, fmt.Errorf("no captures in %s", Dir())
	}
	files := make([]File, len(paths))
	for i, path := range paths {
		files[i], err = read(path)
		if err != nil {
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
		frame, _, err = reader.ReadPacketData()
		if err == nil {
			file.Frames = append(file.Frames, frame)
		}
	}
	if errors.Is(err, io.EOF) {
		return file, nil
	}
	return file, err
}
