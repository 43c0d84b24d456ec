package health

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"bridged/internal/api"
	"bridged/internal/base/plain"
)

// File is one that a daemon leaves to the next.
type File interface {
	// Err is why its latest content is not stored, and Loss why some of the last daemon's could not be read.
	Err() error
	Loss() error
}

// Files are those beside the control socket.
type Files struct {
	Commands, Reservations, State File
}

// notes names what a restart would forget, or has forgotten.
func (f Files) notes() (notes []api.Note) {
	unsaved := func(what string, file File) {
		if err := file.Err(); err != nil {
			notes = append(notes, api.Note{
				Problem: fmt.Sprintf("%s will not outlast a restart: %v", what, err),
				Cure:    "make room there, or mend that file system; the daemon keeps trying",
			})
		}
	}
	unsaved("the latest port commands are in force, but", f.Commands)
	unsaved("the latest reservations are in force, but", f.Reservations)
	unsaved("what the daemon has learnt of its ports", f.State)
	if loss := f.State.Loss(); loss != nil {
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("this start was without the last daemon's memory of closed ports and lost neighbours: %v", loss),
			Cure:    "see that bridged show neighbors lists every link, and run bridged reload",
		})
	}
	return append(notes, lossNotes("reservations", f.Reservations, "make them again")...)
}

// commandNotes is apart, so that it stands right above the ports that the loss keeps closed.
func (f Files) commandNotes() []api.Note {
	return lossNotes("port commands", f.Commands, "compare bridged show config with what is meant, give them again")
}

func lossNotes(what string, file File, cure string) []api.Note {
	loss := file.Loss()
	if loss == nil {
		return nil
	}
	return []api.Note{{
		Problem: "some " + what + " before this start are not in force: " + plain.Message(loss.Error()),
		Cure:    cure + ", and run bridged reload",
	}}
}

func descriptorNotes() []api.Note {
	file, err := os.Open(os.DevNull)
	if err == nil {
		_ = file.Close()
	}
	switch {
	case errors.Is(err, unix.EMFILE):
		return []api.Note{{Problem: "the daemon is out of file descriptors, so it cannot open ports or follow changes", Cure: "raise its limit with LimitNOFILE, or at once with prlimit"}}
	case errors.Is(err, unix.ENFILE):
		return []api.Note{{Problem: "the box is out of file descriptors, so the daemon cannot open ports or follow changes", Cure: "find the process that holds so many, or raise fs.file-max"}}
	default:
		return nil
	}
}
