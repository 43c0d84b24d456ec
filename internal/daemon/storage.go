package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"bridged/internal/api"
)

// storePause lies between two tries at a file that could not be written.
const storePause = time.Second

// tendFiles holds no lock that anything else needs, since a disk may be slow.
func (d *Daemon) tendFiles(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			d.edits.file.Retry()
			d.reservations.file.Retry()
			return
		case <-time.After(storePause):
		}
		d.edits.file.Retry()
		d.reservations.file.Retry()
		d.memory.file.Retry()
		d.source.Tend()
	}
}

// storageNotes names what a restart would forget, or has forgotten. The caller holds d.mu.
func (d *Daemon) storageNotes() (notes []api.Note) {
	note := func(what string, err error) {
		if err != nil {
			notes = append(notes, api.Note{
				Problem: fmt.Sprintf("%s will not outlast a restart: %v", what, err),
				Cure:    "make room there, or mend that file system; the daemon keeps trying",
			})
		}
	}
	note("the latest port commands are in force, but", d.edits.file.Err())
	note("the latest reservations are in force, but", d.reservations.file.Err())
	note("what the daemon has learnt of its ports", d.memory.file.Err())
	if d.memory.loss != nil {
		notes = append(notes, api.Note{
			Problem: fmt.Sprintf("this start was without the last daemon's memory of closed ports and lost neighbours: %v", d.memory.loss),
			Cure:    "see that bridged show neighbors lists every link, and run bridged reload",
		})
	}
	return notes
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
