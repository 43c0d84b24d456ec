package source

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"sync"
	"sync/atomic"

	"bridged/internal/host/runfile"
)

// stored is the text of a settings file that has been in force. It never has the keys.
type stored struct {
	File string `json:"file"`
	Text []byte `json:"text"`
}

// lastGood keeps the latest.
type lastGood struct {
	file runfile.File[*stored]
	// path is the settings file's, from the root. It is empty without one.
	path string
	// recalled is what the last daemon has left for that file, or nil.
	recalled *stored

	disk    waiter
	wanted  atomic.Pointer[stored]
	failure atomic.Pointer[error]
	writing sync.Mutex
	written *stored
}

// lastGoodFile is named after the socket, which is all that tells the daemons of one machine apart.
func lastGoodFile(stateDirectory, socket string) runfile.File[*stored] {
	file := runfile.File[*stored]{Path: socket + ".settings", Version: 1, Private: true}
	if stateDirectory != "" {
		sum := sha256.Sum256([]byte(absolute(socket)))
		file.Path = filepath.Join(stateDirectory, fmt.Sprintf("%s-%x.settings", filepath.Base(socket), sum[:6]))
		file.Lasting = true
	}
	return file
}

func absolute(path string) string {
	if whole, err := filepath.Abs(path); err == nil {
		return whole
	}
	return path
}

// Forget removes the last good settings of the daemon with a control socket.
func Forget(stateDirectory, socket string) {
	lastGoodFile("", socket).Remove()
	lastGoodFile(stateDirectory, socket).Remove()
}

func recallLastGood(options Options, socket string) *lastGood {
	l := &lastGood{file: lastGoodFile(options.StateDirectory, socket)}
	if options.File == "" {
		return l
	}
	l.path = string([]rune(absolute(options.File))) // as JSON keeps it
	// One that cannot be read is replaced as soon as a start has succeeded.
	if found, err := await(&l.disk, l.file.Path, patience, l.file.Read); err == nil && found != nil && found.File == l.path {
		l.recalled = found
		l.written = found
	}
	return l
}

func (l *lastGood) differsFrom(text []byte) bool {
	return l.recalled != nil && !bytes.Equal(l.recalled.Text, text)
}

func (l *lastGood) save(text []byte) {
	if l.path != "" {
		l.wanted.Store(&stored{File: l.path, Text: text})
		l.flush()
	}
}

func (l *lastGood) flush() {
	_, err := await(&l.disk, l.file.Path, patience, func() (struct{}, error) { return struct{}{}, l.write() })
	l.failure.Store(&err)
}

func (l *lastGood) write() error {
	l.writing.Lock()
	defer l.writing.Unlock()
	wanted := l.wanted.Load()
	if l.written != nil && bytes.Equal(l.written.Text, wanted.Text) {
		return nil
	}
	l.written = nil
	if err := l.file.Write(wanted); err != nil {
		l.file.Remove() // older settings may let through what these keep out
		return err
	}
	l.written = wanted
	return nil
}

func (l *lastGood) err() error {
	if failure := l.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}
