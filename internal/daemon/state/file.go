package state

import (
	"reflect"
	"slices"
	"time"

	"bridged/internal/host/nic"
	"bridged/internal/host/runfile"
)

// maxAge keeps a saved BPDU fresh enough for the daemon that follows a killed one.
const maxAge = time.Second

// File is the state file. It is safe for concurrent use.
type File struct {
	runfile.Keeper[State]
	// Recalled is what the last daemon has left. It does not change.
	Recalled State
}

func fileOf(socket string) runfile.File[State] {
	return runfile.File[State]{Path: socket + ".state", Version: 1}
}

// Open reads the file that belongs to a control socket.
func Open(socket string) *File {
	recalled, err := fileOf(socket).Read()
	f := &File{Recalled: recalled}
	f.File = fileOf(socket)
	f.SetLoss(err)
	return f
}

// Forget removes the file.
func Forget(socket string) { fileOf(socket).Remove() }

// Writer writes a File when it is out of date. It is for one goroutine.
type Writer struct {
	File    *File
	written State
}

// IsDue reports whether the file must be written even if nothing has changed.
func (w *Writer) IsDue() bool {
	hasRootBPDU := slices.ContainsFunc(w.written.Ports, func(p Port) bool { return p.RootBPDU != nil })
	return w.written.At == 0 || hasRootBPDU && sinceBoot()-w.written.At >= maxAge
}

// Update writes the present state if it is due or differs from the file.
func (w *Writer) Update(present State) {
	present.At = w.written.At
	if w.IsDue() || !reflect.DeepEqual(present, w.written) {
		w.Write(present)
	}
}

// Write stores the present state, with the time.
func (w *Writer) Write(present State) {
	present.At = sinceBoot()
	w.written = present
	w.File.Save(present)
}

// AllowForRelease counts the carrier change of each port that has just been set down again. It is no sign of a moved cable.
func (w *Writer) AllowForRelease(census *nic.Census) {
	ports := slices.Clone(w.written.Ports)
	isChanged := false
	for i, port := range ports {
		if found := census.ByIndex(port.Index); found != nil && !found.IsUp && found.CarrierChanges == port.CarrierChanges+1 {
			ports[i].CarrierChanges++
			isChanged = true
		}
	}
	if isChanged {
		w.written.Ports = ports
		w.File.Save(w.written)
	}
}
